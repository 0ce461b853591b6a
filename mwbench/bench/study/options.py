"""A study's subject, ranges and tolerances as they are typed on a command line."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

import numpy as np

from mwbench.bench.study.plan import MAX_CASES, Subject, Tolerance, Value, kind_of
from mwbench.bench.study.requirements import parse_number
from mwbench.core.errors import InputError, LimitError
from mwbench.core.settings import read_toml
from mwbench.core.units import parse_quantity
from mwbench.models import Device
from mwbench.models.emissivity import Target

Parsed = TypeVar("Parsed")


def read_subject(path: Path) -> Subject:
    return Target.load(path) if read_toml(path).keys() & {"shape", "coating"} else Device.load(path)


def parse_vary(subject: Subject, options: Iterable[str]) -> dict[str, list[Value]]:
    """From "KEY=A:B:N" or "KEY=A,B,C"."""
    return _by_key(subject, options, _parse_values, "feed.inset=0mm:3mm:7")


def parse_tolerances(subject: Subject, options: Iterable[str]) -> dict[str, Tolerance]:
    """From "KEY=SIZE" or "KEY=uniform:SIZE", where the size may be a percentage."""
    return _by_key(subject, options, _parse_tolerance, "substrate.eps_r=0.02")


def _by_key(
    subject: Subject, options: Iterable[str], parse: Callable[[Subject, str, str], Parsed], example: str
) -> dict[str, Parsed]:
    parsed: dict[str, Parsed] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        if not text:
            raise InputError(f"{option!r} needs a key, an equals sign and values, such as {example}")
        if key in parsed:
            raise InputError(f"{key} is given twice")
        kind_of(subject, key)
        try:
            parsed[key] = parse(subject, key, text)
        except InputError as error:
            raise type(error)(f"{key}: {error}") from None
    return parsed


def _parse_values(subject: Subject, key: str, text: str) -> list[Value]:
    if kind_of(subject, key) == "text":
        return [name.strip() for name in text.split(",")]
    if ":" not in text:
        return [_parse_number(subject, key, part) for part in text.split(",")]
    match = re.fullmatch(r"([^:]+):([^:]+):\s*([0-9]{1,18})", text)
    if match is None:
        raise InputError(f"{text!r} is not a range: write first:last:count")
    first, last, count = (
        _parse_number(subject, key, match[1]),
        _parse_number(subject, key, match[2]),
        int(match[3]),
    )
    if count > MAX_CASES:
        raise LimitError(f"{count:,} values are past a study's limit of {MAX_CASES:,} cases")
    if count < (1 if first == last else 2):
        raise InputError(f"the range {text!r} needs at least 2 values")
    return [float(f"{value:.15g}") for value in np.linspace(first, last, count)]


def _parse_tolerance(subject: Subject, key: str, text: str) -> Tolerance:
    name, _, size = (part.strip() for part in text.rpartition(":"))
    if name not in ("", "normal", "uniform"):
        raise InputError(f"the distribution {name!r} is not normal or uniform")
    relative = size.endswith("%")
    value = parse_number(size[:-1]) / 100 if relative else _parse_number(subject, key, size)
    return Tolerance(value, distribution="uniform" if name == "uniform" else "normal", relative=relative)


def _parse_number(subject: Subject, key: str, text: str) -> float:
    kind = kind_of(subject, key)
    return parse_number(text) if kind == "number" or kind == "text" else parse_quantity(text, kind)
