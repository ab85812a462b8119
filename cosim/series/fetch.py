"""Day-ahead prices from the Energy-Charts service of Fraunhofer ISE, with a cache and bounded retries."""

import hashlib
import json
import os
import re
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from pathlib import Path

import numpy as np

from cosim.base.clock import HOUR, moment_of, stamp
from cosim.base.errors import InputError, RunError
from cosim.base.text_files import MEGABYTE
from cosim.base.writing import write_atomically
from cosim.series.formats.json_lists import read_json
from cosim.series.interpret import read_table
from cosim.series.reader import finish
from cosim.series.source import ReadOptions
from cosim.series.tables.publishers import CENTRAL_EUROPE
from cosim.series.tables.table import shorten
from cosim.series.times.intervals import join
from cosim.series.timeseries import TimeSeries

ATTEMPTS = 5
LONGEST_WAIT_S = 120
TIMEOUT_S = 60
MAX_ANSWER_BYTES = 20 * MEGABYTE
FIRST_YEAR = 2000

_GERMAN_SPLIT = date(2018, 10, 1)
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)


@dataclass(frozen=True)
class Download:
    series: TimeSeries
    licences: tuple[str, ...]
    complete: bool

    def as_csv(self) -> str:
        """The prices as a plain table, under the licence that they came with."""
        lines = [f"# Licence: {licence}" for licence in self.licences]
        lines.append(f"time_utc,price_{(self.series.currency or 'eur').lower()}_mwh")
        for start, value in zip(self.series.edges[:-1], self.series.values.tolist(), strict=True):
            lines.append(f"{stamp(start)},{'' if np.isnan(value) else round(value, 6)}")
        return "\n".join(lines) + "\n"


def default_cache() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(base) / "caes-cosim"


@dataclass(frozen=True)
class PriceService:
    url: str
    cache: Path
    tell: Callable[[str], None]
    """Receives a line about each wait and each use of the cache."""
    sleep: Callable[[float], None] = time.sleep

    def year(self, zone: str, year: int, refresh: bool = False) -> Download:
        """A bidding zone's prices for a calendar year."""
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9-]{1,30}", zone):
            raise InputError(f"--zone: '{zone}' is not a bidding zone. Give one such as DE-LU, FR or DK1.")
        last = date.today().year + 1
        if not FIRST_YEAR <= year <= last:
            raise InputError(f"--year: {year} is not between {FIRST_YEAR} and {last}.")
        if not re.match(r"https?://[^/\s]+\S*$", self.url):
            raise InputError(f"--url: '{self.url}' is not an http or https address.")
        parts = [self._period(*request, refresh) for request in _requests(zone, year)]
        series = join([part.series for part in parts], f"{zone} {year}")
        return Download(
            TimeSeries(series.edges, series.values, series.origin, parts[0].series.currency),
            tuple(dict.fromkeys(licence for part in parts for licence in part.licences)),
            all(part.complete for part in parts),
        )

    def _period(self, zone: str, first: date, last: date, refresh: bool) -> Download:
        query = urllib.parse.urlencode({"bzn": zone, "start": first, "end": last})
        address = f"{self.url.rstrip('/').removesuffix('/price')}/price?{query}"
        kept = self.cache / f"{zone}_{first}_{last}_{hashlib.sha256(address.encode()).hexdigest()[:12]}.json"
        if not refresh and (download := _cached(kept, first, last)):
            self.tell(f"{zone}, {first} to {last}: taken from the cache.")
            return download
        answer = self._get(address)
        try:
            download = _understand(answer, address, first, last)
        except InputError as error:
            raise RunError(f"The service's answer cannot be used. {error}") from None
        if download.complete:  # an incomplete period may still grow
            try:
                self.cache.mkdir(parents=True, exist_ok=True)
                write_atomically(kept, answer)
            except OSError as error:
                self.tell(f"Not cached: {self.cache} cannot be written ({error.strerror}).")
        return download

    def _get(self, address: str) -> str:
        for attempt in range(1, ATTEMPTS + 1):
            wait = 2.0**attempt
            try:
                return _ask(address)
            except urllib.error.HTTPError as error:
                with error:
                    problem = f"answered {error.code} {error.reason}"
                    if error.code not in _WORTH_RETRYING:
                        raise _refusal(address, problem, error) from None
                    wait = _retry_after(error.headers.get("Retry-After"), wait)
            except (OSError, HTTPException) as error:
                problem = f"could not be reached ({getattr(error, 'reason', error)})"
            if wait > LONGEST_WAIT_S:
                raise RunError(f"{address} {problem} and asks to wait {wait:.0f} s. Try again later.")
            if attempt < ATTEMPTS:
                self.tell(f"The service {problem}. Attempt {attempt + 1} of {ATTEMPTS} in {wait:.0f} s.")
                self.sleep(wait)
        raise RunError(f"{address} {problem}, at the last of {ATTEMPTS} attempts. Try again later.")


def _requests(zone: str, year: int) -> list[tuple[str, date, date]]:
    """The zones and days to ask for, the last day included. Germany shared a zone with Austria at first."""
    first, last = date(year, 1, 1), date(year, 12, 31)
    zone = zone.upper() if zone.islower() else zone
    if zone != "DE-LU" or first >= _GERMAN_SPLIT:
        return [(zone, first, last)]
    if last < _GERMAN_SPLIT:
        return [("DE-AT-LU", first, last)]
    return [("DE-AT-LU", first, _GERMAN_SPLIT - timedelta(days=1)), (zone, _GERMAN_SPLIT, last)]


def _ask(address: str) -> str:
    request = urllib.request.Request(
        address, headers={"Accept": "application/json", "User-Agent": "caes-cosim"}
    )
    deadline, body = time.monotonic() + TIMEOUT_S, bytearray()
    with urllib.request.urlopen(request, timeout=TIMEOUT_S) as response:
        while chunk := response.read1(1 << 16):
            body += chunk
            if len(body) > MAX_ANSWER_BYTES:
                raise RunError(f"{address} sent more than the limit of {MAX_ANSWER_BYTES // MEGABYTE} MB.")
            if time.monotonic() > deadline:
                raise TimeoutError("timed out")
        if response.length:
            raise ConnectionError("the answer broke off")
    return body.decode(errors="replace")


def _refusal(address: str, problem: str, error: urllib.error.HTTPError) -> Exception:
    try:
        detail = shorten(error.read(1000).decode(errors="replace"), 200).strip()
    except (OSError, HTTPException):
        detail = ""
    message = f"{address} {problem}" + (f": {detail}" if detail else ".")
    return (
        InputError(f"{message} Check --zone and --year.")
        if error.code in (400, 404, 422)
        else RunError(message)
    )


def _retry_after(header: str | None, otherwise: float) -> float:
    """The wait that the service asks for, in seconds or as a date."""
    if header is None:
        return otherwise
    if re.fullmatch(r" *[0-9]+(\.[0-9]+)? *", header):
        return float(header)
    try:
        return max(parsedate_to_datetime(header).timestamp() - time.time(), 0)
    except ValueError:
        return otherwise


def _understand(answer: str, origin: str, first: date, last: date) -> Download:
    options = ReadOptions(column="price")
    series = finish([read_table(read_json(answer, origin), options, "price")], options, "price").series
    licence = " ".join(str(json.loads(answer).get("license_info") or "not stated by the service").split())
    start, end = moment_of(first, CENTRAL_EUROPE), moment_of(last + timedelta(days=1), CENTRAL_EUROPE)
    begins, ends = series.span()
    if ends <= start or begins >= end:
        raise InputError(f"{origin}: has prices from {stamp(begins)} to {stamp(ends)}, not those asked for.")
    # A zone's days can begin an hour or two from those of central Europe, but they are no fewer.
    covered = abs(begins - start) <= 2 * HOUR and ends - begins >= end - start
    complete = covered and not np.isnan(series.values).any()
    return Download(series, (shorten(licence, 2000),), complete)


def _cached(path: Path, first: date, last: date) -> Download | None:
    try:
        download = _understand(path.read_text(encoding="utf-8"), str(path), first, last)
    except (OSError, ValueError):
        return None  # not there yet, or damaged
    return download if download.complete else None


def save(download: Download, path: Path, replace: bool) -> None:
    """Write the prices to a file. Unless told to replace it, keep a file that holds anything else."""
    text = download.as_csv()
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give --out the name of a file.")
        # A year that has grown since the last download only adds lines, so nothing is lost.
        if path.exists() and not replace and not text.encode().startswith(path.read_bytes()):
            raise InputError(
                f"{path}: exists and holds something else. Choose another --out, or add --force."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, text)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from None
