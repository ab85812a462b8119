"""Users' text files, in whichever encoding their editor or spreadsheet chose."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cosim.base.errors import InputError

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 200 * MEGABYTE

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_LETTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f\xa0\udca0]{2,}")
_CODE_PAGES = ["cp932", "euc_jp", "gb18030", "cp950", "cp949", "cp1251", "cp1253"]
_SAMPLE_BYTES = 100_000
_PADDING = re.compile(r'(?<!\0)\0{1,255}(?=[,;\t\r\n"])')  # after a field of fixed width


def read_text(path: Path) -> str:
    """A file's text, without byte-order mark and with every line ending as a line feed."""
    return decode(read_bytes(path), str(path))


def opening_of(data: bytes) -> str:
    """The first few thousand characters, well enough to tell the format without decoding all."""
    return data[:8000].decode(_marked_encoding(data) or "utf-8", "replace").lstrip("\ufeff \t\r\n")


def read_bytes(path: Path) -> bytes:
    """A file's content, unless it is larger than the limit."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not a file.")
        size = path.stat().st_size
        if size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                data = file.read(size + 1)
                if len(data) > size:  # a pipe or a device states no size
                    data += file.read(MAX_FILE_BYTES + 1 - len(data))
            if len(data) <= MAX_FILE_BYTES:
                return data
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // MEGABYTE} MB for one file.")


def decode(data: bytes, origin: str, ascii_only: bool = False) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, or failing those from Windows-1252.

    The code pages of other scripts are refused, unless the caller makes use of nothing but ASCII.
    """
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{origin}: begins as {encoding.upper()}, but byte {error.start} is not. "
                "Save the file again as UTF-8."
            ) from None
        # Byte by byte, so that a UTF-8 file with one letter from an older editor keeps its other letters.
        text = data.decode("utf-8", "surrogateescape")
        if not ascii_only and "\0" not in text.rstrip("\0") and (at := _other_script_at(text)) is not None:
            line = text.count("\n", 0, at) + 1
            raise InputError(
                f"{origin}, line {line}: is neither UTF-8 nor Western text. It may be in a Cyrillic, Greek or "
                "Asian code page, which a file does not state. Save it again as UTF-8."
            ) from None
        text = text.translate(_WINDOWS_LETTERS)
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of old Windows tools
    if "\0" in text and "\0" in (text := _PADDING.sub("", text)):
        raise InputError(f"{origin}: is not a text file.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def from_code_page(data: bytes, makes_sense: Callable[[str], object]) -> tuple[bytes, str | None]:
    """Text in the code page of another script as UTF-8, and that page's name. Other data come back as they are.

    A file does not state its code page, so this is a guess, which the caller must tell the user. A header
    is little text to go by, so of the likely pages the first is taken in which it `makes_sense`.
    """
    head = data[:_SAMPLE_BYTES]
    if head.isascii() or _marked_encoding(head) or b"\0" in head:
        return data, None
    whole_lines = head if len(head) == len(data) else head.rpartition(b"\n")[0]
    sample = b"\n".join(line for line in whole_lines.splitlines() if not line.isascii())
    if _other_script_at(sample.decode("utf-8", "surrogateescape")) is None:
        return data, None
    from charset_normalizer import from_bytes

    guesses = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=0.5)
    for guess in sorted(guesses, key=lambda guess: not makes_sense(str(guess))):
        with suppress(UnicodeDecodeError):
            return data.decode(guess.encoding).encode(), guess.encoding
    return data, None


def _other_script_at(escaped: str) -> int | None:
    """Where text shows a non-Western code page, by whole words of bytes beyond ASCII."""
    for run in _BEYOND_ASCII.finditer(escaped):
        data = run[0].encode("utf-8", "surrogateescape")
        if (
            len(data) >= 4
            and len(set(data)) >= 3
            and any(ord(letter) in _WINDOWS_LETTERS for letter in run[0])
        ):
            return run.start()
    return None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero in every other byte of Latin text.
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
