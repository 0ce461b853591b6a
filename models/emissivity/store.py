"""Finished FDTD runs on disk, so that a cancelled sweep resumes where it stopped.

An entry is a checksum and a line of JSON. Its name is the SHA-256 of the request, the format and the solver's
source, so it is never read by other code than wrote it. If it is damaged, the run is simply made again.
"""

import contextlib
import functools
import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

from mwbench import __version__
from mwbench.core.atomic import write_atomic
from mwbench.core.errors import InputError

FORMAT = 1
MAX_ENTRIES = 10_000


def kept(request: str, compute: Callable[[], Any]) -> Any:
    """The stored answer to `request`, or else `compute()`, which gives JSON values and is then stored."""
    name = _digest(f"{FORMAT} {__version__} {_source_digest()} {request}".encode())
    folder = os.environ.get("MWBENCH_CACHE") or platformdirs.user_cache_dir("mwbench", appauthor=False)
    path = Path(folder) / "emissivity" / f"{name}.run"
    with contextlib.suppress(OSError, ValueError):
        checksum, text = path.read_text(encoding="utf-8").split("\n", 1)
        if checksum == _digest(text.encode()):
            return json.loads(text)
    answer = compute()
    text = json.dumps(answer)
    with contextlib.suppress(OSError, InputError):
        write_atomic(path, f"{_digest(text.encode())}\n{text}")
        _trim(path.parent)
    return answer


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@functools.cache
def _source_digest() -> str:
    sources = sorted((Path(__file__).parent / "fdtd").glob("*.py"))
    return _digest(b"".join(path.read_bytes() for path in sources))


def _trim(folder: Path) -> None:
    entries = list(folder.glob("*.run"))
    if len(entries) > MAX_ENTRIES:
        for path in sorted(entries, key=lambda entry: entry.stat().st_mtime)[: len(entries) // 2]:
            path.unlink(missing_ok=True)
