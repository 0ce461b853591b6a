"""Frozen, validated objects that are the same from TOML and from Python.

In Python a quantity is an SI float or a string with a unit. In a file it must have its unit.
"""

import difflib
from collections.abc import Mapping
from contextvars import ContextVar
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import tomli_w
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    model_validator,
)

from mwbench.core.atomic import write_atomic
from mwbench.core.errors import FileFormatError, InputError
from mwbench.core.text import read_text
from mwbench.core.toml_text import parse_toml
from mwbench.core.units import Kind, format_quantity, parse_quantity

__all__ = ["Settings"]

TOML_FORMAT_VERSION = 1
MAX_TOML_BYTES = 4_000_000

# The folder of the file being read; None while an object is built in Python.
_file_folder: ContextVar[Path | None] = ContextVar("file_folder", default=None)


def _to_si(kind: Kind, value: Any) -> Any:
    if isinstance(value, str | bool) or (isinstance(value, int | float) and _file_folder.get() is not None):
        return parse_quantity(str(value), kind)
    return value


def _reads(kind: Kind) -> BeforeValidator:
    return BeforeValidator(partial(_to_si, kind))


def _writes(kind: Kind) -> PlainSerializer:
    return PlainSerializer(lambda value: format_quantity(value, kind, None), when_used="json")


def _beside_file(path: Path) -> Path:
    folder = _file_folder.get()
    if folder is None:
        return path
    if any(character < " " for character in str(path)):
        raise InputError(f"a backslash was read as an escape in {str(path)!r}: write / between folders")
    # A file typed on Windows separates folders with backslashes.
    typed = Path(str(path).replace("\\", "/"))
    return folder / (typed.expanduser() if typed.parts[:1] == ("~",) else typed)


def _refuse_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError("must be a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_refuse_truth_value)]
Length = Annotated[float, _reads("length"), _writes("length")]
PositiveLength = Annotated[Length, Field(gt=0)]
NonNegativeLength = Annotated[Length, Field(ge=0)]
Frequency = Annotated[float, Field(gt=0), _reads("frequency"), _writes("frequency")]
Angle = Annotated[float, _reads("angle"), _writes("angle")]
Time = Annotated[float, _reads("time"), _writes("time")]
Temperature = Annotated[float, Field(gt=0), _reads("temperature"), _writes("temperature")]
TemperatureDifference = Annotated[
    float, Field(ge=0), _reads("temperature difference"), _writes("temperature difference")
]
Pressure = Annotated[float, Field(gt=0), _reads("pressure"), _writes("pressure")]
PowerLevel = Annotated[float, _reads("power"), _writes("power")]
Impedance = Annotated[float, Field(gt=0), _reads("impedance"), _writes("impedance")]
Capacitance = Annotated[float, _reads("capacitance"), _writes("capacitance")]
FilePath = Annotated[Path, AfterValidator(_beside_file)]

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass as _SettingsType
else:

    class _SettingsType(type(BaseModel)):
        # An __init__ override would also run for nested tables, and lose their place in the message.
        def __call__(cls, **values: Any) -> Any:
            try:
                return super().__call__(**values)
            except ValidationError as error:
                raise InputError(f"{cls.__name__}: {_describe(error, values)}") from None


class Settings(BaseModel, metaclass=_SettingsType):
    """Base of devices, kits, targets and benches. Bad values raise `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, Mapping):
            for key in values:
                if key not in cls.model_fields:
                    raise InputError(_unknown_key(str(key), list(cls.model_fields)))
        return values

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a TOML file. Paths in it are relative to the file."""
        table = read_toml(path)
        try:
            return cls.from_table(table, Path(path).absolute().parent)
        except InputError as error:
            raise type(error)(f"{path}: {error}") from None

    @classmethod
    def from_table(cls, table: Mapping[str, Any], folder: str | PathLike[str] = ".") -> Self:
        """Build from what a file in `folder` holds: quantities need their units."""
        token = _file_folder.set(Path(folder))
        try:
            return cls._validated(table)
        finally:
            _file_folder.reset(token)

    def to_table(self) -> dict[str, Any]:
        """Plain values, quantities with their units, that `from_table` reads back."""
        return self.model_dump(mode="json", exclude_none=True)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a TOML file that `load` reads back."""
        write_atomic(path, tomli_w.dumps({"format_version": TOML_FORMAT_VERSION, **self.to_table()}))

    def value_of(self, key: str) -> Any:
        """The value at a dotted key, such as "substrate.eps_r" or "lines.0.length"."""
        holder, name = _locate(self.model_dump(), key)
        return holder[name]

    def with_values(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with new values at dotted keys."""
        table = _unfrozen(self.model_dump())
        for key, value in changes.items():
            holder, name = _locate(table, key)
            holder[name] = value
        return self._validated(table)

    @classmethod
    def _validated(cls, table: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            raise InputError(_describe(error, table)) from None


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    """A TOML file's table, less the optional `format_version` key, which is checked."""
    table = parse_toml(read_text(path, MAX_TOML_BYTES), path)
    version = table.pop("format_version", TOML_FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise FileFormatError(f"{path}: format_version must be a whole number from 1, not {version!r:.40}")
    if version != TOML_FORMAT_VERSION:
        raise FileFormatError(f"{path} has format version {version!r}: it needs a newer mwbench")
    return table


def _unknown_key(key: str, known: list[str]) -> str:
    nearest = difflib.get_close_matches(key.lower(), known, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"the keys here are {', '.join(known)}"
    return f"unknown key {key!r}; {hint}"


def _unfrozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _unfrozen(item) for key, item in value.items()}
    return [_unfrozen(item) for item in value] if isinstance(value, tuple | list) else value


def _locate(table: Any, key: str) -> tuple[Any, str | int]:
    """The container of a dotted key's value, and the name or index within it."""
    first, _, rest = key.partition(".")
    name: str | int = first
    if isinstance(table, tuple | list) and first.isdecimal() and int(first) < len(table):
        name = int(first)
    elif not isinstance(table, dict):
        raise InputError(f"there is no entry {first!r} at that place")
    elif first not in table:
        raise InputError(_unknown_key(first, list(table)))
    return _locate(table[name], rest) if rest else (table, name)


def _describe(error: ValidationError, table: Any) -> str:
    """The first problem as "dotted.key: cause"."""
    problem = error.errors()[0]
    parts: list[str] = []
    for part in problem["loc"]:
        # Steps that are not in the input are pydantic's names for the members of a union.
        in_list = isinstance(table, tuple | list) and isinstance(part, int) and part < len(table)
        if in_list or (isinstance(table, Mapping) and part in table):
            table = table[part]
            parts.append(str(part))
    context = problem.get("ctx", {})
    tag = str(context.get("discriminator", "")).strip("'")
    match problem["type"]:
        case "missing":
            return f"{'.'.join([*parts, str(problem['loc'][-1])])} is missing"
        case "union_tag_not_found":
            return f"{'.'.join([*parts, tag])} is missing"
        case "union_tag_invalid":
            parts.append(tag)
            cause = f"{context['tag']!r} is not one of {context['expected_tags']}"
        case "value_error":
            cause = str(context["error"])
        case _:
            cause = f"{problem['msg'].removeprefix('Input ')}, not {problem['input']!r:.60}"
    return f"{'.'.join(parts)}: {cause}" if parts else cause
