"""The one place where users' text files are decoded."""

import codecs
import locale
import re
from collections.abc import Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path

from mwbench.core.errors import FileFormatError, InputError, LimitError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive: save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document: save it as CSV or plain text",
    b"\x1f\x8b": "compressed: unpack it first",
    b"{\\rtf": "rich text: save it as plain text",
    b"%PDF-": "a PDF document, not data",
    **{bytes([0x80, protocol]): "a Python pickle, which mwbench never opens" for protocol in range(2, 6)},
}
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def read_text(path: str | PathLike[str], limit: int) -> str:
    """A file's text with LF line ends, whatever its encoding. More than `limit` bytes are refused.

    Bytes that are neither marked Unicode nor valid UTF-8 are read in the machine's own code page, in which
    its programs save "ANSI" text, and failing that as Windows-1252.
    """
    data = _read_bytes(Path(path), limit)
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise FileFormatError(f"{path} is {kind}")
    text = _decode(data)
    if "\r" in text:
        # CR CR LF is what a program writes when it adds its own CR to a Windows text stream.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").removesuffix("\x1a")  # marks from joined files; DOS's end of file
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FileFormatError(f"{path}, line {line}: there are zero bytes, so it is damaged or is not text")
    return text


def single_lines(texts: Iterable[str]) -> list[str]:
    """The lines of some texts, less blank ones and anything that a reader could take for a line end."""
    whole = texts if isinstance(texts, str) else "\n".join(texts)
    return [clean for line in whole.splitlines() if (clean := _UNPRINTABLE.sub(" ", line).strip())]


def _read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"cannot read {path}: it is a folder")
        size = path.stat().st_size
        if size <= limit:
            with path.open("rb") as stream:
                data = stream.read() if size else stream.read(limit + 1)  # A pipe has no size.
            size = len(data)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if size > limit:
        raise LimitError(f"{path} has {size:,} bytes, past the limit of {limit:,}")
    return data


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    # Unmarked UTF-16 shows as a zero beside nearly every character.
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) <= len(others) / 10:
            return data.decode(encoding, errors="replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    for encoding in ("utf-8", locale.getencoding()):
        with suppress(UnicodeDecodeError, LookupError):
            return data.decode(encoding)
    return data.decode("cp1252", errors="replace")
