"""A radiometer calibration as a JSON document."""

import json
import math
from os import PathLike
from typing import Any

from pydantic import TypeAdapter, ValidationError

from mwbench.calibration.radiometer.estimate import Estimate
from mwbench.calibration.radiometer.response import RadiometerCalibration
from mwbench.core.atomic import write_atomic
from mwbench.core.documents import to_json
from mwbench.core.errors import FileFormatError
from mwbench.core.text import read_text

FORMAT = "mwbench radiometer calibration"
FORMAT_VERSION = 1
MAX_BYTES = 4_000_000

_ADAPTER = TypeAdapter(RadiometerCalibration)


def save_calibration(calibration: RadiometerCalibration, path: str | PathLike[str]) -> None:
    write_atomic(path, to_json(calibration_document(calibration)) + "\n")


def load_calibration(path: str | PathLike[str]) -> RadiometerCalibration:
    """From its own file, or from the record beside a log."""
    document = read_document(path)
    inner = document.get("calibration", document) if isinstance(document, dict) else document
    return calibration_from_document(inner, str(path))


def calibration_document(calibration: RadiometerCalibration) -> dict[str, Any]:
    return {"format": FORMAT, "format_version": FORMAT_VERSION, **_ADAPTER.dump_python(calibration)}


def calibration_from_document(document: Any, source: str) -> RadiometerCalibration:
    check_format(document, FORMAT, FORMAT_VERSION, source)
    try:
        calibration = _ADAPTER.validate_python(document)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(str(part) for part in problem["loc"])
        raise FileFormatError(f"{source} is damaged at {place}: {problem['msg'].lower()}") from None
    feed = calibration.receiver.feed
    parts = [*vars(calibration.response).values(), feed.transmission, feed.emission]
    estimates = [part for part in (*parts, *calibration.loads.values()) if part is not None]
    if "hot" not in calibration.views or not all(_is_numeric(estimate) for estimate in estimates):
        raise FileFormatError(f"{source} is damaged: a view or a number is missing")
    return calibration


def read_document(path: str | PathLike[str]) -> Any:
    try:
        return json.loads(read_text(path, MAX_BYTES), parse_constant=lambda _: None)  # NaN is no number
    except (json.JSONDecodeError, RecursionError) as error:
        raise FileFormatError(f"{path} is not valid JSON: {error}") from None


def check_format(document: Any, name: str, version: int, source: str) -> None:
    if not isinstance(document, dict) or document.get("format") != name:
        raise FileFormatError(f"{source} is not an {name}")
    if document.get("format_version") != version:
        found = document.get("format_version")
        raise FileFormatError(f"{source} has format version {found!r}: it needs a newer mwbench")


def _is_numeric(estimate: Estimate) -> bool:
    numbers = [estimate.value, *estimate.contributions.values()]
    return all(isinstance(number, int | float) and math.isfinite(number) for number in numbers)
