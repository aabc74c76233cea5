"""Downloading one archive.

Pooch's downloader takes any size and any content, and cannot go on from a break.
"""

import itertools
import time
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path

import pooch
import requests

from .._utils.files import PARTIAL
from .._utils.messages import logger, progress
from ._catalog import MAX_BYTES, Archive, ArchiveError
from ._folder import install

# Seconds of silence. A host gets the longer wait once it has shown that it is there.
_CONNECT_TIMEOUT = 4.0
_FIRST_TIMEOUT = 10.0
_LATER_TIMEOUT = 30.0
_PAUSES = (0.5, 1.0)
_LONGEST_PAUSE = 60.0
_MOST_RESUMPTIONS = 50
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_CHUNK_BYTES = 2**16


def download_archive(archive: Archive, cache: Path) -> Path:
    """Download an archive into the cache, and check its hash.

    What came of a broken download stays for the next run, if the host can resume.
    """
    logger.info(f"Downloading {archive.url}")
    transfer = _Transfer(archive, cache / f"{PARTIAL}{archive.name}")
    try:
        transfer.complete()
    except (ArchiveError, OSError) as error:
        if isinstance(error, OSError) or not transfer.can_resume:
            transfer.part.unlink(missing_ok=True)
        raise
    install(transfer.part, cache / archive.name)
    return cache / archive.name


class _Transfer:
    def __init__(self, archive: Archive, part: Path) -> None:
        self.part, self.can_resume = part, part.exists()
        self._archive = archive
        self._answered = self._has_advanced = False

    def complete(self) -> None:
        """Try again after the faults that may pass. A try that got further is free."""
        pauses, deadline = iter(_PAUSES), time.monotonic() + _CONNECT_TIMEOUT
        algorithm, _, digest = self._archive.known_hash.partition(":")
        for n_tries in itertools.count():
            self._has_advanced, asked = False, 0.0
            try:
                self._receive()
            except requests.RequestException as error:
                fault, asked = self._describe(error), _retry_after(error.response)
            else:
                if pooch.file_hash(str(self.part), algorithm) == digest:
                    return
                self.part.unlink()
                fault = "the download does not have the published hash"
            is_free = self._has_advanced and self.part.exists()
            is_free &= n_tries < _MOST_RESUMPTIONS
            pause = _PAUSES[0] if is_free else next(pauses, None)
            if asked > _LONGEST_PAUSE:
                raise ArchiveError(f"{fault}, and asks us to wait for {asked:.0f} s")
            if pause is None or (not self._answered and time.monotonic() > deadline):
                raise ArchiveError(fault)
            logger.info(f"Trying again in {max(pause, asked):.2g} s: {fault}")
            time.sleep(max(pause, asked))

    def _receive(self) -> None:
        self.part.open("ab").close()
        start = self.part.stat().st_size
        headers = {"Accept-Encoding": "identity"}
        headers |= {"Range": f"bytes={start}-"} if start else {}
        url = self._archive.url
        wait = _LATER_TIMEOUT if self._answered else _FIRST_TIMEOUT
        timeout = _CONNECT_TIMEOUT, wait
        with requests.get(url, headers=headers, stream=True, timeout=timeout) as answer:
            self._answered = True
            if start and answer.status_code == 416:
                return  # There is no more to come; the hash will tell if that is so.
            if not answer.ok and answer.status_code not in _PASSING_STATUSES:
                raise ArchiveError(_status(answer))
            answer.raise_for_status()
            self._store(answer, start if answer.status_code == 206 else 0)

    def _store(self, answer: requests.Response, start: int) -> None:
        length = answer.headers.get("Content-Length", "")
        total = start + int(length) if length.isdecimal() else None
        self._check_size(total or 0)
        chunks = answer.iter_content(_CHUNK_BYTES)
        first = next(chunks, b"")
        if not start and not b"PK".startswith(first[:2]):
            raise ArchiveError("the answer is no zip file, but perhaps a login page")
        self.can_resume = start > 0 or answer.headers.get("Accept-Ranges") == "bytes"
        self._has_advanced = start > 0 and bool(first)
        options = {"initial": start, "total": total, "unit": "B", "unit_scale": True}
        with (
            self.part.open("ab" if start else "wb") as file,
            progress(None, self._archive.name, **options) as bar,
        ):
            for chunk in itertools.chain([first], chunks):
                self._check_size(file.tell() + len(chunk))
                bar.update(file.write(chunk))

    def _check_size(self, n_bytes: int) -> None:
        if n_bytes > MAX_BYTES:
            self.can_resume = False
            raise ArchiveError(f"it is larger than the limit of {MAX_BYTES:,} bytes")

    def _describe(self, error: requests.RequestException) -> str:
        if isinstance(error, requests.HTTPError) and error.response is not None:
            return _status(error.response)
        if isinstance(error, requests.exceptions.SSLError):
            return "no secure connection could be made; check the certificates"
        if isinstance(error, requests.exceptions.ProxyError):
            return "the proxy did not connect"
        if self._answered:
            return "the connection broke off"
        return "no answer; are you offline?"


def _status(answer: requests.Response) -> str:
    return f"the host answered {answer.status_code} {answer.reason}"


def _retry_after(answer: requests.Response | None) -> float:
    """Return the seconds that a host asks us to wait, as a number or by a date."""
    text = "" if answer is None else answer.headers.get("Retry-After", "").strip()
    try:
        date = parsedate_tz(text)
        return max(0.0, mktime_tz(date) - time.time() if date else float(text))
    except (ValueError, OverflowError):
        return 0.0
