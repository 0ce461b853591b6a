"""The calibration file: a NumPy .npz archive (whatever its name) of plain arrays and one JSON header."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mwbench import __version__
from mwbench.calibration.error_terms import ErrorTerms
from mwbench.calibration.kit import Kit
from mwbench.calibration.readings import SWITCH_NAMES, Readings
from mwbench.core.atomic import write_atomic
from mwbench.core.documents import to_json
from mwbench.core.errors import FileFormatError, InputError, LimitError, MwbenchError

FORMAT = "mwbench calibration"
FORMAT_VERSION = 1
MAX_BYTES = 1_000_000_000


class Stored(NamedTuple):
    kit: Kit
    readings: Readings
    terms: ErrorTerms
    sweep: Mapping[str, Any] | None


def save(path: str | PathLike[str], stored: Stored) -> None:
    kit, readings, terms, sweep = stored
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "mwbench": __version__,
        "kit": kit.to_table(),
        "sweep": sweep,
        "simulated": readings.simulated,
    }
    try:
        text = to_json(header)
    except TypeError as error:
        raise InputError(f"the sweep settings cannot be saved: {error}") from None
    arrays: dict[str, Any] = {
        "header": np.frombuffer(text.encode(), dtype=np.uint8),
        "frequencies": readings.frequencies,
        "terms": terms.to_array(),
        **{f"raw/{name}": values for name, values in readings.raw.items()},
        **{f"definitions/{name}": values for name, values in readings.definitions.items()},
    }
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    write_atomic(path, stream.getvalue())


def is_calibration_file(path: str | PathLike[str]) -> bool:
    """As against a kit, which is text."""
    try:
        with Path(path).open("rb") as stream:
            return stream.read(4) == b"PK\x03\x04"
    except OSError:
        return False


def load(path: str | PathLike[str]) -> Stored:
    try:
        return _unpack(path, _read_arrays(path))
    except MwbenchError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise FileFormatError(f"{path} is not a calibration saved by mwbench, or is damaged") from error


def _read_arrays(path: str | PathLike[str]) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
            raise LimitError(f"{path} holds more than the limit of {MAX_BYTES:,} bytes")
        return {
            name.removesuffix(".npy"): np.lib.format.read_array(
                io.BytesIO(archive.read(name)), allow_pickle=False
            )
            for name in archive.namelist()
        }


def _unpack(path: str | PathLike[str], arrays: Mapping[str, Any]) -> Stored:
    header = json.loads(arrays["header"].tobytes())
    if header["format"] != FORMAT:
        raise ValueError("another format")
    if (version := header["format_version"]) != FORMAT_VERSION:
        raise FileFormatError(f"{path} has format version {version!r}: it needs a newer mwbench")
    kit, frequencies = Kit.from_table(header["kit"]), arrays["frequencies"].astype(float)

    def group(prefix: str) -> dict[str, Any]:
        return {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}

    raw, definitions = group("raw/"), group("definitions/")
    whole = set(raw) - set(SWITCH_NAMES) == {standard.name for standard in kit.standards()}
    lengths = {len(values) for values in (*raw.values(), *definitions.values())}
    if not whole or lengths != {len(frequencies)} or arrays["terms"].shape != (2, 6, len(frequencies)):
        raise ValueError("the arrays do not fit the kit")
    readings = Readings(frequencies, raw, definitions, bool(header["simulated"]))
    return Stored(kit, readings, ErrorTerms.from_array(arrays["terms"]), header["sweep"])
