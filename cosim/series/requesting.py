"""Asking a web service politely: bounded in size, in time and in the number of attempts."""

import re
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from typing import NamedTuple

from cosim.base.errors import InputError, RunError
from cosim.base.text_files import MEGABYTE
from cosim.series.tables.table import shorten

ATTEMPTS = 5
RATE_WINDOW_S = 62
"""The wait after "too many requests", unless the service names one. Its limits count by the minute."""
LONGEST_WAIT_S = 120
TIMEOUT_S = 60
MAX_ANSWER_BYTES = 20 * MEGABYTE

_TOO_MANY = 429
_WORTH_RETRYING = (408, _TOO_MANY, 500, 502, 503, 504)


class NotOffered(InputError):
    """The service has nothing under that name or for that period."""


class Answer(NamedTuple):
    text: str
    retirement: str
    """What its headers say about the end of this kind of request (RFC 9745 and RFC 8594). Usually empty."""


def get(address: str, tell: Callable[[str], None], sleep: Callable[[float], None]) -> Answer:
    for attempt in range(1, ATTEMPTS + 1):
        wait = 2.0**attempt
        try:
            return _ask(address)
        except urllib.error.HTTPError as error:
            with error:
                problem = f"answered {error.code} {error.reason}"
                if error.code not in _WORTH_RETRYING:
                    raise _refusal(address, problem, error) from None
                usual = RATE_WINDOW_S if error.code == _TOO_MANY else wait
                wait = _retry_after(error.headers.get("Retry-After"), usual)
        except (OSError, HTTPException) as error:
            problem = f"could not be reached ({getattr(error, 'reason', error)})"
        if wait > LONGEST_WAIT_S:
            raise RunError(f"{address} {problem} and asks to wait {wait:.0f} s. Try again later.")
        if attempt < ATTEMPTS:
            tell(f"The service {problem}. Attempt {attempt + 1} of {ATTEMPTS} in {wait:.0f} s.")
            sleep(wait)
    raise RunError(
        f"{address} {problem}, at the last of {ATTEMPTS} attempts. Try again later; "
        "whole years that have arrived are in the cache."
    )


def _ask(address: str) -> Answer:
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
        said = [
            f"{name}: {text}" for name in ("Deprecation", "Sunset") if (text := response.headers.get(name))
        ]
    return Answer(body.decode(errors="replace"), shorten(", ".join(said), 200))


def _refusal(address: str, problem: str, error: urllib.error.HTTPError) -> Exception:
    try:
        detail = shorten(error.read(1000).decode(errors="replace"), 200).strip()
    except (OSError, HTTPException):
        detail = ""
    message = f"{address} {problem}" + (f": {detail}" if detail else ".")
    return (
        NotOffered(f"{message} Check --zone and --year.")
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
