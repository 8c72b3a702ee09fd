"""The open data sets, fetched with checksums. No other module touches the network."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import pooch
import requests

from icualarms.errors import InputError
from icualarms.runtime.progress import progress

_CHARTEVENTS = "mimiciii-demo/1.4/CHARTEVENTS.csv"
_CHALLENGE = "challenge-2015/1.0.0/training"
_LISTING = "SHA256SUMS"
_LISTED_FILE = re.compile(r"([0-9a-fA-F]{64})\s+\*?(.+)")


@dataclass(frozen=True)
class Server:
    base_url: str
    retries: int
    timeout: float  # seconds of silence after which an attempt counts as failed


def download_chartevents(server: Server, checksum: str, target: Path) -> None:
    """The chart events of the MIMIC-III demo."""
    with requests.Session() as session:
        _publish(_Fetcher(server, session, target.parent).fetch(_CHARTEVENTS, checksum), target)


def download_challenge2015(server: Server, checksum: str, target: Path) -> None:
    """`checksum` vouches for SHA256SUMS, which vouches for every other file."""
    with requests.Session() as session:
        fetcher = _Fetcher(server, session, target.parent)
        checksums = _read_listing(fetcher.fetch(f"{_CHALLENGE}/{_LISTING}", checksum))
        for name, digest in progress(checksums.items(), "Downloading Challenge 2015", unit="file"):
            _publish(fetcher.fetch(f"{_CHALLENGE}/{name}", digest), target / name)


@dataclass(frozen=True)
class _Fetcher:
    """Keeps finished files in a cache beside the outputs, which outlives a failed job."""

    server: Server
    session: requests.Session
    folder: Path

    def fetch(self, name: str, checksum: str) -> Path:
        pooch.get_logger().setLevel("WARNING")
        source = pooch.create(
            path=self.folder / ".cache",
            base_url=self.server.base_url,
            registry={name: f"sha256:{checksum.lower()}"},
            retry_if_failed=self.server.retries,
        )
        try:
            return Path(source.fetch(name, downloader=self._transfer))
        except requests.RequestException as error:
            cause = f"the download failed ({error})"
        except ValueError:
            cause = f"the file does not have the expected SHA-256 checksum {checksum}"
        raise InputError(
            f"{source.get_url(name)}: {cause}, in {self.server.retries + 1} attempts. "
            "Run again to go on: finished files are kept."
        )

    def _transfer(self, url: str, file: str, _pooch: Any) -> None:
        """pooch's own downloader would open a new connection for each of 1,500 files."""
        with self.session.get(url, stream=True, timeout=self.server.timeout) as response:
            response.raise_for_status()
            size = int(response.headers.get("Content-Length", 0)) or None
            label = f"Downloading {url.rpartition('/')[2]}"
            meter = progress(None, label, total=size, unit="B", unit_scale=True)
            with meter, Path(file).open("wb") as stream:
                for chunk in response.iter_content(1 << 16):
                    meter.update(stream.write(chunk))


def _read_listing(file: Path) -> dict[str, str]:
    checksums = {}
    lines = file.read_text(encoding="utf-8", errors="replace").splitlines()
    for line in filter(None, map(str.strip, lines)):
        listed = _LISTED_FILE.fullmatch(line)
        if not listed:
            raise InputError(f"{file}: '{line[:100]}' is not a checksum and a file name.")
        name = PurePosixPath(listed[2])
        if name.is_absolute() or ".." in name.parts or not name.parts or "\\" in listed[2]:
            raise InputError(f"{file}: the name '{listed[2]}' leaves the folder.")
        checksums[str(name)] = listed[1]
    # A listing cannot hold its own checksum.
    checksums.pop(_LISTING, None)
    if not checksums:
        raise InputError(f"{file}: it lists no files.")
    return checksums


def _publish(cached: Path, target: Path) -> None:
    """A hard link where the file system has them, so that the cache takes no room."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(cached)
    except OSError:
        shutil.copyfile(cached, target)
