"""A run on workers that lack memory stops, and no case takes the blame."""

import sys

import pytest

import campaign

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals")


def test_a_kill_for_memory_is_named_and_the_next_run_flies_the_cases(
    client, users_cluster, tmp_path
):
    out, quick = tmp_path / "c.zarr", {"cases": 2, "max_days": 0.1}
    with (
        users_cluster("110MB") as starved,
        pytest.raises(campaign.RunError, match=r"killed for memory, .* \d+ MB.*cluster\.memory"),
    ):
        campaign.run("paper", out, starved, overrides=quick)
    assert campaign.status(out)["finished"] == 0
    assert campaign.run("paper", out, client, overrides=quick).time_of_flight_days.size == 2
    assert campaign.status(out)["finished"] == 2
