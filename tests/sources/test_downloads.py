import hashlib
import shutil
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from icualarms.errors import InputError
from icualarms.sources.downloads import Server, download_challenge2015, download_chartevents

CHARTEVENTS = "/mimiciii-demo/1.4/CHARTEVENTS.csv"
TRAINING = "/challenge-2015/1.0.0/training/"
RECORD_FILES = {"RECORDS": b"a100s\n", "a100s.hea": b"header", "a100s.mat": bytes(200_000)}


def sha256(content):
    return hashlib.sha256(content).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror, name = self.server, self.path.rpartition("/")[2]
        mirror.requests[name] += 1
        fault = mirror.faults[name].pop(0) if mirror.faults.get(name) else None
        if fault == "refuse" or self.path not in mirror.files:
            return self.send_error(503 if fault else 404)
        content = mirror.files[self.path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        spoilt = {"cut": content[: len(content) // 2], "corrupt": b"?" + content[1:]}
        self.wfile.write(spoilt.get(fault, content))

    def log_message(self, *_):
        """Silent."""


class Mirror(HTTPServer):
    """PhysioNet's layout on loopback. `faults` holds what goes wrong in a file's next requests."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files, self.faults, self.requests = {CHARTEVENTS: b"itemid\n1\n"}, {}, Counter()

    def settings(self, retries):
        return Server(f"http://127.0.0.1:{self.server_port}", retries, timeout=30)

    def offer_challenge(self, files):
        listing = "".join(f"{sha256(content)} {name}\n" for name, content in files.items()).encode()
        offered = {**files, "SHA256SUMS": listing}
        self.files |= {TRAINING + name: content for name, content in offered.items()}
        return sha256(listing)


@pytest.fixture
def mirror(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
    with Mirror() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_refused_cut_off_and_corrupt_transfers_are_retried(mirror, tmp_path):
    mirror.faults["CHARTEVENTS.csv"] = ["refuse", "cut", "corrupt"]
    download_chartevents(mirror.settings(3), sha256(b"itemid\n1\n"), tmp_path / "events.csv")
    assert (tmp_path / "events.csv").read_bytes() == b"itemid\n1\n"
    assert mirror.requests == {"CHARTEVENTS.csv": 4}


def test_a_wrong_checksum_leaves_no_file(mirror, tmp_path):
    with pytest.raises(InputError, match=r"CHARTEVENTS\.csv: .*checksum.* in 2 attempts"):
        download_chartevents(mirror.settings(1), sha256(b"other"), tmp_path / "events.csv")
    assert not [file for file in tmp_path.rglob("*") if file.is_file()]


def test_an_interrupted_download_goes_on_where_it_stopped(mirror, tmp_path):
    checksum, target = mirror.offer_challenge(RECORD_FILES), tmp_path / "challenge2015"
    mirror.faults["a100s.mat"] = ["cut"]
    with pytest.raises(InputError, match=r"a100s\.mat: the download failed"):
        download_challenge2015(mirror.settings(0), checksum, target)
    shutil.rmtree(target)  # as the workflow does after a failed job
    download_challenge2015(mirror.settings(0), checksum, target)
    assert {file.name: file.read_bytes() for file in target.iterdir()} == RECORD_FILES
    assert mirror.requests == {"SHA256SUMS": 1, "RECORDS": 1, "a100s.hea": 1, "a100s.mat": 2}


def test_a_changed_listing_is_not_followed(mirror, tmp_path):
    mirror.offer_challenge(RECORD_FILES)
    with pytest.raises(InputError, match=r"SHA256SUMS: .*checksum"):
        download_challenge2015(mirror.settings(0), sha256(b"other"), tmp_path / "set")
    assert list(mirror.requests) == ["SHA256SUMS"]


@pytest.mark.parametrize("name", ["../outside", "a/../../outside", "..\\outside", "{tmp}/outside"])
def test_names_that_leave_the_folder_are_refused(mirror, tmp_path, name):
    checksum = mirror.offer_challenge({name.format(tmp=tmp_path): b"text"})
    with pytest.raises(InputError, match="leaves the folder"):
        download_challenge2015(mirror.settings(0), checksum, tmp_path / "set")
    assert list(mirror.requests) == ["SHA256SUMS"]
