"""Every function takes a store however it is given: selected, under any name, or by URL."""

import functools
import inspect
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import analysis
from analysis import figures
from models.errors import InputError

TABLES = ("table", "tolerance_bound", "convergence", "drivers", "worst_cases")


def test_where_gives_what_isel_gives(flown, tmp_path):
    long = flown["outage_duration_days"] > 2.5
    chosen = flown.isel(case=long.values)
    for masked in (flown.where(long, drop=True), flown.where(long)):
        assert analysis.summary(masked) == analysis.summary(chosen)
        assert list(analysis.history(masked)["case"]) == list(analysis.history(chosen)["case"])
    for name in TABLES:
        function = getattr(analysis, name)
        pd.testing.assert_frame_equal(function(masked), function(chosen), check_dtype=False)
    assert not analysis.compare(flown, masked)["difference"].any()
    assert analysis.export(masked, tmp_path / "a.csv").read_text() == (
        analysis.export(chosen, tmp_path / "b.csv").read_text()
    )
    page = analysis.report(masked, tmp_path / "a.html").read_text(encoding="utf-8")
    assert f"{long.sum().item()} finished cases" in page


def test_one_case_or_none_is_a_selection_too(flown, tmp_path):
    one, none = flown.sel(case=3), flown.where(flown["time_of_flight_days"] < 0, drop=True)
    assert analysis.summary(one) == analysis.summary(flown.sel(case=[3]))
    assert analysis.table(one)["case"].tolist() == [3]
    assert figures.elements(one).title.endswith("case 3")
    assert analysis.format_summary(analysis.summary(none)) == "This selection holds no cases."
    for name in TABLES:
        assert len(getattr(analysis, name)(none)) == (name == "tolerance_bound")
    assert "holds no cases" in analysis.report(none, tmp_path / "a.html").read_text("utf-8")
    with pytest.raises(InputError, match="holds no cases"):
        figures.histogram(none)


def test_every_function_takes_its_store_under_that_name(tmp_path):
    others = {"Figure", "cases_needed", "compare", "figures", "format_summary"}
    for module in (analysis, figures):
        for name in set(module.__all__) - others:
            function = getattr(module, name)
            _, *rest = inspect.signature(function).parameters.values()
            required = {each.name: "a.csv" for each in rest if each.default is each.empty}
            if name == "penalty":
                required["optimum"] = tmp_path / "absent"
            with pytest.raises(InputError, match="absent does not exist"):
                function(store=tmp_path / "absent", **required)


class QuietHandler(SimpleHTTPRequestHandler):
    """Like most web servers, it lists no folders."""

    def list_directory(self, path):
        self.send_error(404)

    def log_message(self, *_):
        pass


@pytest.fixture
def served(stores):
    handler = functools.partial(QuietHandler, directory=stores)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler, bind_and_activate=False) as server:
        server.request_queue_size = 128
        server.server_bind()
        server.server_activate()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_store_over_http_reads_as_on_disk(perilune, refused, flown, served):
    path, url = Path(flown.encoding["source"]), f"{served}/flown.zarr"
    printed = [perilune("summary", each, "--json").stdout for each in (path, url, path.as_uri())]
    assert '"cases": 32' in printed[0]
    assert printed[0] == printed[1] == printed[2]
    xr.testing.assert_equal(*(analysis.history(each)["eccentricity"][3] for each in (url, path)))
    assert "absent.zarr does not exist" in refused("summary", f"{served}/absent.zarr")
    assert "only for reading" in refused("report", path, "--out", f"{served}/a.html")
