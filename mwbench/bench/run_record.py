"""run.json: its format version, its keys, and reading it."""

import hashlib
import json
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from mwbench import __version__
from mwbench.core.errors import FileFormatError
from mwbench.core.text import read_text

RUN_FORMAT_VERSION = 1
MAX_JSON_BYTES = 200_000_000
_LIBRARIES = ("scikit-rf", "numpy", "scipy", "pyvisa")


class _AnalyzerRecord(BaseModel):
    identity: dict[str, str | bool]
    sweep: dict[str, float | None]
    warnings: list[str]


class _FileRecord(BaseModel):
    sha256: str


class _Record(BaseModel):
    """The keys of run.json that reading relies on."""

    format_version: int
    status: str
    simulated: bool
    analyzer: _AnalyzerRecord
    bench: dict[str, Any]
    files: dict[str, _FileRecord]


def new_record(analyzer: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "format_version": RUN_FORMAT_VERSION,
        "created_utc": now(),
        "status": "unfinished",
        "simulated": bool(analyzer["identity"]["simulated"]),
        "analyzer": dict(analyzer),
        "bench": {},
        "versions": versions(),
        "files": {},
    }


def read_record(path: Path) -> dict[str, Any]:
    record = read_json(path)
    version = record.get("format_version") if isinstance(record, dict) else None
    if version is not None and version != RUN_FORMAT_VERSION:
        raise FileFormatError(
            f"{path.parent} is a run of format version {version!r}: it needs a newer mwbench"
        )
    try:
        _Record.model_validate(record)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"])) or "its outer table"
        raise FileFormatError(f"{path} is not the record of an mwbench run: see {key}") from None
    return dict(record)


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path, MAX_JSON_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise FileFormatError(f"{path} is damaged: {error}") from None


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"mwbench": __version__, "python": platform.python_version(), **libraries}


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
