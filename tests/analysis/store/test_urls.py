"""A store reads the same from a disk, a bucket, a signed address and an archive."""

import contextlib
import functools
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
import xarray as xr

import analysis
import campaign
from analysis.store.location import locate

SIGNED = "?sig=a%2Bb%2F%3D&v=1"


class Bucket(SimpleHTTPRequestHandler):
    """It wants a signature, and may not be listed, so it answers 403 for an absent key."""

    def send_head(self):
        url = urlsplit(self.path)
        if "broken" in url.path and url.path.endswith("propellant_kg/c.0"):
            return self.send_error(500)
        is_signed = parse_qs(url.query) == {"sig": ["a+b/="], "v": ["1"]}
        is_there = Path(self.translate_path(self.path)).is_file()
        return super().send_head() if is_signed and is_there else self.send_error(403)

    def handle(self):
        # A client hangs up on a file that is too long. The traceback would join its own output.
        with contextlib.suppress(ConnectionError):
            super().handle()

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 128


@pytest.fixture
def bucket(tmp_path):
    with Server(("127.0.0.1", 0), functools.partial(Bucket, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_signed_store_with_no_histories_is_reported(swept, bucket, perilune, refused, tmp_path):
    store = shutil.copytree(swept.encoding["source"], tmp_path / "c.zarr")
    url = f"{bucket}/c.zarr{SIGNED}"
    xr.testing.assert_identical(analysis.open(url), analysis.open(store))
    assert perilune("report", url, "--out", "c.html").exit_code == 0
    page = Path("c.html").read_text(encoding="utf-8")
    assert f"perilune replay {bucket}/c.zarr " in page
    assert "sig=a" not in page
    assert "403" in refused("summary", f"{bucket}/c.zarr?sig=wrong")

    shutil.copytree(store, tmp_path / "broken.zarr")
    (store / "propellant_kg" / "c.0").unlink()
    for command in ("summary", "status"):
        assert "propellant_kg/c.0 is lost" in refused(command, url)
        assert "cannot be read: 500" in refused(command, f"{bucket}/broken.zarr{SIGNED}")


def test_the_status_of_a_store_with_no_results_yet_is_read(bucket, tmp_path, monkeypatch):
    monkeypatch.setattr("campaign.jobs.run.fly_pending", lambda *_, **__: None)
    campaign.run("paper", tmp_path / "c.zarr", cases=2, progress=False)
    found = campaign.status(f"{bucket}/c.zarr{SIGNED}")
    assert (found["state"], found["finished"], found["cases"]) == ("stopped", 0, 2)


def test_a_file_that_is_too_long_is_not_fetched_whole(bucket, tmp_path, refused):
    (tmp_path / "c.zarr").mkdir()
    (tmp_path / "c.zarr" / "zarr.json").write_bytes(bytes(21 * 10**6))
    assert "larger than the limit of 20 MB" in refused("summary", f"{bucket}/c.zarr{SIGNED}")


@pytest.mark.parametrize(("protocol", "kind"), [("tar", "gztar"), ("tar", "tar"), ("zip", "zip")])
def test_a_store_in_an_archive_is_read(protocol, kind, swept, tmp_path):
    store = Path(swept.encoding["source"])
    archive = shutil.make_archive(tmp_path / "c", kind, store.parent, store.name)
    url = f"{protocol}://{store.name}::{archive}"
    xr.testing.assert_identical(analysis.open(url), analysis.open(store))
    assert campaign.status(url) == campaign.status(store)


def test_a_file_url_is_a_path_and_any_other_url_stays_text(tmp_path):
    (escaped := tmp_path / "a%20b").mkdir()
    spaced = tmp_path / "c d.zarr"
    for text in (spaced.as_uri(), f"FILE://localhost{spaced}", f"local://{spaced}", str(spaced)):
        assert locate(text) == spaced
    assert locate(f"file://{escaped}") == escaped
    for text in ("a::b.zarr", "C:/runs/a.zarr", "runs:/a.zarr"):
        assert locate(text) == Path(text)
    for url in ("s3://bucket/a.zarr", "zip://a.zarr::file:///a.zip", "simplecache::gs://b/a"):
        assert locate(f"{url}/") == url
    with pytest.raises(campaign.InputError, match=r"lost a slash.*starts with s3://"):
        locate(Path("s3://bucket/a.zarr"))
