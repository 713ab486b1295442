"""The data folder, and downloads of public source files into it."""

import csv
import hashlib
import os
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import cache, partial
from pathlib import Path
from urllib.parse import quote, urlsplit

import pooch
from tqdm import tqdm
from urllib3.exceptions import MaxRetryError

from stnrsfm.errors import InputError, MissingDataError
from stnrsfm.io.output.atomic import atomic_path
from stnrsfm.io.output.terminal import one_line_errors

DEFAULT_MIRROR = "https://raw.githubusercontent.com"
TRAINING = "people/"  # of the built-in model
FOR_FITTING = (TRAINING, "hands/", "walks/")  # only that and the verdict need these, so `make data` leaves them out
PARALLEL_DOWNLOADS = 8
PAUSES = (0.5, 2, 5)  # seconds before each further try
LONGEST_PAUSE = 60  # seconds; a download fails if the server asks for a longer pause
_resting: dict[str, float] = {}  # for each server that has asked for a pause, the time at which that ends
_reached: set[str] = set()  # the servers that have accepted a connection


class ServerBusyError(OSError):
    """The server has asked for a pause that is too long to wait for."""


@dataclass(frozen=True)
class PublishedFile:
    """A file of a public GitHub repository, pinned to a commit and a checksum."""

    file: str
    repository: str
    commit: str
    path: str
    checksum: str  # SHA-256, or "blob:" and git's id of the contents

    def matches(self, path: Path) -> bool:
        """Tell whether a file on disk has the published checksum."""
        by_blob = self.checksum.startswith("blob:")
        digest = hashlib.sha1(b"blob %d\0" % path.stat().st_size) if by_blob else hashlib.sha256()
        with path.open("rb") as file:
            return hashlib.file_digest(file, lambda: digest).hexdigest() == self.checksum.removeprefix("blob:")

    @property
    def url(self) -> str:
        mirror = os.environ.get("STNRSFM_MIRROR") or DEFAULT_MIRROR
        return f"{mirror.rstrip('/')}/{self.repository}/{self.commit}/{quote(self.path)}"


@cache
def published_files() -> dict[str, PublishedFile]:
    """Return every downloadable file, by its path in the data folder."""
    with Path(__file__).with_name("sources.csv").open(encoding="utf-8", newline="") as table:
        return {row["file"]: PublishedFile(**row) for row in csv.DictReader(table)}


def cache_folder() -> Path:
    """Return the user's cache folder for this package."""
    return Path(pooch.os_cache("stnrsfm"))


def data_folder() -> Path:
    """Return the folder that `STNRSFM_DATA` names, or else the cache folder."""
    return Path(os.environ.get("STNRSFM_DATA") or cache_folder()).expanduser()


def fetch(name: str, progress_bar: bool = True) -> Path:
    """Return the path of a published file, and download it first if it is missing.

    A read-only data folder is completed from the cache folder. A file with the wrong checksum is never replaced,
    because it may be the user's own.
    """
    published = published_files()[name]
    wanted, cached = data_folder() / name, cache_folder() / name
    for path in (wanted, cached):
        if path.is_file():
            if not published.matches(path):
                raise InputError(f"{path} differs from the published file; move it away to download it again")
            return path
    target = wanted if _writable(wanted.parent) else cached
    try:
        with atomic_path(target) as scratch:
            _download(published.url, scratch, progress_bar)
            if not published.matches(scratch):
                raise ValueError
    except (OSError, ValueError) as error:
        cause = "the download failed" if isinstance(error, OSError) else "the download has the wrong checksum"
        cause = str(error) if isinstance(error, ServerBusyError) else cause
        raise MissingDataError(
            f"{name} is missing and {cause}: get {published.url} and put it in {wanted.parent} as {wanted.name}"
        ) from error
    return target


def _download(url: str, path: Path, progress_bar: bool) -> None:
    """Try again after a broken connection, or an answer that says the server is busy or unwell.

    A server that asks for a pause gets it from every download. After a long one, or too many, none asks it again. One
    that has never been reached, as on a machine without a network, gets one try. `urllib3.Retry` would not do, since it
    treats each request alone, and would ask a server that has had enough for hundreds of other files.
    """
    server = urlsplit(url).netloc
    for pause in (*PAUSES, None):
        while (wait := _resting.get(server, 0) - time.monotonic()) > 0:
            if wait > LONGEST_PAUSE:
                raise ServerBusyError(f"the server asks for no more requests in the next {wait / 60:.0f} minutes")
            time.sleep(wait)
        try:
            pooch.HTTPDownloader(progressbar=progress_bar, timeout=30)(url, str(path), None)
            _reached.add(server)
            return
        except OSError as error:
            if server not in _reached and isinstance(next(iter(error.args), None), MaxRetryError):
                raise
            _reached.add(server)
            response = getattr(error, "response", None)
            status, asked = (500, 0.0) if response is None else (response.status_code, _retry_after(response.headers))
            if status == 429 or asked:
                rest = max(asked, 10 * LONGEST_PAUSE if pause is None else pause)
                _resting[server] = max(_resting.get(server, 0), time.monotonic() + rest)
            if pause is None or (status < 500 and status not in (408, 429)):
                raise
            time.sleep(pause)


def _retry_after(headers: Mapping[str, str]) -> float:
    """Return the seconds that a Retry-After header asks for. It holds either those or a date."""
    value = headers.get("Retry-After", "").strip()
    with suppress(ValueError):
        return float(value) if value.isdecimal() else max(parsedate_to_datetime(value).timestamp() - time.time(), 0)
    return 0


def fetch_all(names: Sequence[str]) -> list[Path]:
    """Fetch many files, several at a time. The first failure cancels the downloads that have not begun."""
    with ThreadPoolExecutor(PARALLEL_DOWNLOADS) as pool:
        paths = pool.map(partial(fetch, progress_bar=False), names)
        return list(tqdm(paths, "downloading", len(names), unit="file", delay=1, leave=False))


def _writable(folder: Path) -> bool:
    return os.access(next(path for path in (folder, *folder.absolute().parents) if path.exists()), os.W_OK)


if __name__ == "__main__":
    with one_line_errors():
        fetch_all([name for name in published_files() if not name.startswith(FOR_FITTING)])
