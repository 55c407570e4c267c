import re

import pytest

from campaign.settings import load_settings, stored_settings, to_document
from models.errors import InputError


def swept(key, first, last, step):
    return load_settings("paper", {key: {"sweep": {"from": first, "to": last, "step": step}}})


@pytest.mark.parametrize(
    ("span", "values"),
    [((0.1, 0.4, 0.1), (0.1, 0.2, 0.3, 0.4)), ((7, 8, 0.4), (7, 7.4, 7.8)), ((7, 7, 1), (7,))],
)
def test_a_range_gives_the_numbers_that_one_would_type(span, values):
    assert swept("spacecraft.thrust_n", *span).spacecraft.thrust_n.values == values


def test_dates_step_in_days_and_a_store_keeps_the_range():
    settings = swept("departure.epoch", "2028-02-28", "1 March 2028", 2 / 3)
    days = [f"{each:%d %H}" for each in settings.departure.epoch.values]
    assert days == ["28 00", "28 16", "29 08", "01 00"]
    document = to_document(settings)
    assert document["departure"]["epoch"]["sweep"]["to"] == "2028-03-01T00:00:00Z"
    assert stored_settings(document).departure.epoch == settings.departure.epoch


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ({"from": 8, "to": 7, "step": 1}, "the range is empty"),
        ({"from": 7, "to": 8, "step": 0}, "a step of 0"),
        ({"from": 7, "to": 8, "step": -1}, "a step of -1"),
        ({"from": 7, "to": 8, "step": 1e-300}, "the limit of 10,000"),
        ({"from": -1, "to": 8, "step": 1}, "out of range"),
        ({"from": 7, "to": 8}, "from = a, to = b, step = s"),
    ],
)
def test_a_range_that_is_empty_or_endless_is_refused(sweep, cause):
    with pytest.raises(InputError, match=f"spacecraft.thrust_n: .*{re.escape(cause)}"):
        load_settings("paper", {"spacecraft.thrust_n": {"sweep": sweep}})
