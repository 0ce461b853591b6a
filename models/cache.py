"""Full-wave results on disk, found by what was asked and by the source code that answered.

An entry is a NumPy archive, read without pickle, whose name is the SHA-256 of the request. A new
format or solver gives new names, so an entry is never read by other code than wrote it.
The cache is only ever a saving: whatever goes wrong with it, the caller solves again.
"""

import contextlib
import functools
import hashlib
import io
import json
import os
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import platformdirs

from mwbench import __version__
from mwbench.core.atomic import write_atomic
from mwbench.core.errors import InputError
from mwbench.models.device import Device
from mwbench.models.results import CurrentMap, FieldResult, ModelResult, PowerSplit
from mwbench.models.sampled_pattern import SampledPattern

FORMAT = 1
MAX_BYTES = 256 * 2**20
MAX_ENTRIES = 2000

_SUFFIX = ".solve.npz"

Result = TypeVar("Result", ModelResult, FieldResult)
Record = dict[str, Any]  # arrays, and values fit for JSON


def cached(solver: str, device: Device, request: Record, compute: Callable[[], Result]) -> Result:
    """The stored answer to `request` (JSON values), or else `compute()`, which is then stored."""
    identity = [FORMAT, __version__, solver, _source_hash(solver), repr(device.self_contained()), request]
    path = _folder() / (hashlib.sha256(json.dumps(identity).encode()).hexdigest() + _SUFFIX)
    stored: Any = _load(path, solver, device)
    result: Result = compute() if stored is None else stored
    with contextlib.suppress(OSError, InputError):
        if stored is not None:
            path.touch()  # The least recently used entries are dropped first.
        elif (record := _record(result)) is not None:
            write_atomic(path, _archive(record))
            _trim(path.parent)
    return result


def _folder() -> Path:
    return Path(os.environ.get("MWBENCH_CACHE") or platformdirs.user_cache_dir("mwbench", appauthor=False))


@functools.cache
def _source_hash(solver: str) -> str:
    models = Path(__file__).parent
    digest = hashlib.sha256()
    for folder in (models, models / "layered", models / solver):
        for path in sorted(folder.glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _record(result: ModelResult | FieldResult) -> Record | None:
    record = {name: value for name, value in vars(result).items() if name not in ("solver", "device")}
    record["details"] = dict(result.details)
    if isinstance(result, ModelResult):
        return record
    pattern = SampledPattern.of(result.far_field)
    if pattern is None:
        return None
    record.update(vars(record.pop("currents")))
    return record | {
        "s11": np.array(result.s11),
        "power": asdict(result.power),
        "far_field": pattern.coefficients,
    }


def _result(record: Record, solver: str, device: Device) -> ModelResult | FieldResult:
    record.update(solver=solver, device=device, warnings=tuple(record["warnings"]))
    if "power" not in record:
        record["resonances"] = tuple(record["resonances"])
        return ModelResult(**record)
    record.update(
        s11=complex(record["s11"]),
        power=PowerSplit(**record["power"]),
        currents=CurrentMap(**{name: record.pop(name) for name in ("x", "y", "jx", "jy")}),
        far_field=SampledPattern(record["far_field"]),
    )
    return FieldResult(**record)


def _archive(record: Record) -> bytes:
    arrays: Record = {name: value for name, value in record.items() if isinstance(value, np.ndarray)}
    plain = {name: value for name, value in record.items() if name not in arrays}
    stream = io.BytesIO()
    np.savez(stream, plain=json.dumps(plain, default=lambda value: value.tolist()), **arrays)
    return stream.getvalue()


def _load(path: Path, solver: str, device: Device) -> ModelResult | FieldResult | None:
    try:
        with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as archive:
            if archive.zip.testzip() is not None:
                return None
            record = dict(archive)
        return _result(json.loads(record.pop("plain").item()) | record, solver, device)
    except Exception:  # A damaged archive fails in many ways, and each only means a miss.
        return None


def _trim(folder: Path) -> None:
    entries = [(path.stat(), path) for path in folder.glob("*" + _SUFFIX)]
    size = 0
    for count, (status, path) in enumerate(sorted(entries, key=lambda entry: -entry[0].st_mtime_ns), start=1):
        size += status.st_size
        if size > MAX_BYTES or count > MAX_ENTRIES:
            path.unlink(missing_ok=True)
