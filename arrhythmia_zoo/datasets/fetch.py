"""Fetching files over HTTP: a broken transfer goes on where it stopped, and a busy server is given time."""

import threading
import time
from collections.abc import Callable
from pathlib import Path

import requests
import urllib3

from arrhythmia_zoo.errors import InputError

# The waits between attempts that bring nothing new, unless the server asks for longer ones.
WAITS_S = (1.0, 2.0, 4.0)
LONGEST_WAIT_S = 600


class Fetcher:
    """Serves several threads. If the server tells one of them to wait, they all do."""

    def __init__(self) -> None:
        self._stopped = threading.Event()
        self._not_before = 0.0

    def stop(self) -> None:
        """End the transfers and the waits that are under way."""
        self._stopped.set()

    def fetch(self, url: str, target: Path, is_intact: Callable[[Path], bool] = Path.exists) -> bool:
        """Fetch a file, which gets its name only once it is whole. False if the server has no such file."""
        part = target.with_name(f"{target.name}.part")
        waits_s, wait_s, most_bytes = list(WAITS_S), 0.0, _size(part)
        while self._wait(wait_s):
            try:
                self._transfer(url, part)
            except requests.HTTPError as error:
                if (response := error.response) is None or response.status_code == 404:
                    return False
                cause = f"the server answered {response.status_code} {response.reason}"
                self._heed(url, response.headers.get("Retry-After", "0"))
            except (requests.RequestException, urllib3.exceptions.HTTPError):
                cause = "the connection failed. Check the network"
            else:
                if is_intact(part):
                    part.replace(target)
                    return True
                part.unlink()
                cause = "it arrives damaged, or with the wrong checksum"
            if _size(part) > most_bytes:
                waits_s, most_bytes = list(WAITS_S), _size(part)
            if not waits_s:
                raise InputError(f"Cannot download {url}: {cause}. Run the download again: it goes on from here.")
            wait_s = waits_s.pop(0)
        raise InputError(f"The download of {url} was stopped.")

    def _transfer(self, url: str, part: Path) -> None:
        start = _size(part)
        # A range counts the bytes as they are sent, so they must not be compressed on the way.
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
        with requests.get(url, headers=headers, stream=True, timeout=60) as response:
            if response.status_code == 416:  # there is no such range
                part.unlink(missing_ok=True)
            response.raise_for_status()
            part.parent.mkdir(parents=True, exist_ok=True)
            with part.open("ab" if response.status_code == 206 else "wb") as file:
                while chunk := response.raw.read1(1 << 16, decode_content=True):
                    file.write(chunk)
                    if self._stopped.is_set():
                        raise requests.ConnectionError

    def _heed(self, url: str, retry_after: str) -> None:
        try:
            wait_s = urllib3.Retry().parse_retry_after(retry_after)
        except urllib3.exceptions.InvalidHeader:
            return
        if wait_s > LONGEST_WAIT_S:
            raise InputError(
                f"Cannot download {url}: the server asks for a wait of {wait_s / 60:.0f} minutes. "
                "Run the download again then: it goes on from here."
            )
        self._not_before = max(self._not_before, time.monotonic() + wait_s)

    def _wait(self, at_least_s: float) -> bool:
        """Whether to go on afterwards."""
        return not self._stopped.wait(max(at_least_s, self._not_before - time.monotonic()))


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0
