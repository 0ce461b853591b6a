"""The one place where users' text files are decoded."""

import codecs
from os import PathLike
from pathlib import Path

from mwbench.core.errors import InputError, LimitError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | PathLike[str], limit: int) -> str:
    """A file's text with LF line ends, whatever its encoding. More than `limit` bytes are refused."""
    path = Path(path)
    try:
        size = path.stat().st_size
        if size > limit:
            raise LimitError(f"{path} has {size:,} bytes, past the limit of {limit:,}")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
