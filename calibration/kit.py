"""A kit file: the method, its standards, and where and in what impedance the result is wanted."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import AliasChoices, Field, field_validator, model_validator

from mwbench.calibration.definitions import (
    SYSTEM_IMPEDANCE,
    TERMINATIONS,
    KnownStandard,
    Termination,
    Thru,
)
from mwbench.calibration.microstrip import Microstrip
from mwbench.calibration.standards import Standard, standards_of
from mwbench.core.errors import InputError
from mwbench.core.settings import (
    Capacitance,
    FilePath,
    Frequency,
    Impedance,
    Length,
    NonNegativeLength,
    Number,
    Settings,
    Time,
)

Method = Literal["trl", "solt", "sol", "one-path", "unknown-thru", "2x-thru"]
MAX_LINES = 32

_ALIASES = {"lrl": "trl", "multiline": "trl", "multiline-trl": "trl", "solr": "unknown-thru", "osl": "sol"}
_TRL_KEYS = ("eps_eff", "plane", "lines", "reflect", "solver", "shift", "renormalise")
_SWITCH_KEYS = ("switch_terms", "reciprocals")
_KNOWN_KEYS = ("short", "open", "match", "system_impedance")
_METHOD_KEYS: dict[Method, tuple[str, ...]] = {
    "trl": ("thru", *_TRL_KEYS, *_SWITCH_KEYS),
    "solt": ("thru", "isolation", *_KNOWN_KEYS),
    "sol": ("port", *_KNOWN_KEYS),
    "one-path": ("thru", "isolation", *_KNOWN_KEYS),
    "unknown-thru": ("thru", *_KNOWN_KEYS, *_SWITCH_KEYS),
    "2x-thru": ("thru", *_KNOWN_KEYS, *_SWITCH_KEYS),
}
_COMMON_KEYS = ("method", "extension", "uncertainty")


class Measured(Settings):
    file: FilePath | None = None


class Line(Measured):
    length: NonNegativeLength  # in full, counted as the thru's is


class Reflect(Measured):
    file2: FilePath | None = None  # port 2's sweep, where each port has a one-port file
    kind: Literal["short", "open"] = "short"
    offset: Length = 0.0  # from the thru's centre; negative is towards the analyzer

    @field_validator("kind", mode="before")
    @classmethod
    def _accept_any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @property
    def sign(self) -> int:
        return 1 if self.kind == "open" else -1


class SwitchTermFile(Settings):
    file: FilePath
    parameter: Literal["S11", "S21", "S12", "S22"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_bare_path(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | cls) else {"file": value}


class SwitchTermFiles(Settings):
    """In a two-port file with no `parameter` named, forward is S21 and reverse is S12."""

    forward: SwitchTermFile  # a2 / b2 with port 1 driving
    reverse: SwitchTermFile


class Extension(Settings):
    """A matched line to remove from one port. Its loss grows as the square root of frequency."""

    port: Literal[1, 2]
    delay: Time = 0.0  # one way
    loss_db: Number = Field(default=0.0, ge=0, le=100)  # one way, at `loss_frequency`
    loss_frequency: Frequency = 1e9


class Renormalisation(Settings):
    """The lines' impedance, given in one of four ways, and the impedance wanted."""

    to: Impedance = SYSTEM_IMPEDANCE
    impedance: Impedance | None = None
    capacitance_per_metre: Capacitance | None = Field(default=None, gt=0)
    microstrip: Microstrip | None = None
    table: FilePath | None = None

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        if [self.impedance, self.capacitance_per_metre, self.microstrip, self.table].count(None) != 3:
            raise InputError("give exactly one of impedance, capacitance_per_metre, microstrip and table")
        return self


class UncertaintyInputs(Settings):
    """Standard uncertainties; that of a complex value is sqrt(var re + var im). None: estimate or assume."""

    noise: Number | None = Field(default=None, ge=0)  # of each raw S-parameter
    repeatability: Number | None = Field(default=None, ge=0, lt=1)  # of each S-parameter of a connection
    line_length: NonNegativeLength | None = None  # of each line and the thru
    reflect_asymmetry: Number | None = Field(default=None, ge=0, lt=1)  # of port 1's reflect less port 2's
    definitions: Number | None = Field(default=None, ge=0, lt=1)  # of each known standard's S-parameters


class Kit(Settings):
    """A calibration method and its standards. Without `file` keys, the standards are to be measured.

    The key `load` is kept as `match`, since `Kit.load` reads a file.
    """

    method: Method = "trl"
    eps_eff: Number | None = Field(default=None, gt=0)  # an estimate
    plane: Literal["thru-centre", "thru-ends"] = "thru-centre"
    thru: Thru = Thru()
    lines: tuple[Line, ...] = Field(default=(), max_length=MAX_LINES)
    reflect: Reflect | None = None
    solver: Literal["batched", "nist", "tug"] = "batched"
    switch_terms: SwitchTermFiles | Literal["none", "indirect"] | None = None
    reciprocals: tuple[Measured, ...] = Field(default=(), max_length=MAX_LINES)
    short: KnownStandard | None = None
    open: KnownStandard | None = None
    match: KnownStandard | None = Field(default=None, validation_alias=AliasChoices("load", "match"))
    system_impedance: Impedance = SYSTEM_IMPEDANCE
    isolation: bool = False
    port: Literal[1, 2] = 1
    shift: tuple[Length, Length] = (0.0, 0.0)  # of each port's plane along the line; positive is inwards
    renormalise: Renormalisation | None = None
    extension: tuple[Extension, ...] = ()
    uncertainty: UncertaintyInputs = UncertaintyInputs()

    @property
    def title(self) -> str:
        """The method as people say it, such as "LRL" or "SOLT"."""
        if self.method != "trl":
            return self.method if "-" in self.method else self.method.upper()
        return "multiline TRL" if len(self.lines) > 1 else "LRL" if self.thru.length else "TRL"

    @property
    def terminations(self) -> dict[Termination, KnownStandard]:
        given = zip(TERMINATIONS, (self.short, self.open, self.match), strict=True)
        return {kind: standard for kind, standard in given if standard is not None}

    @property
    def ports(self) -> tuple[int, ...]:
        """The ports at which reflections are corrected."""
        return (self.port,) if self.method in ("sol", "one-path") else (1, 2)

    @property
    def needs_reverse(self) -> bool:
        """Whether the analyzer must drive port 2."""
        return 2 in self.ports

    @property
    def uses_switch_terms(self) -> bool:
        """Whether the method solves the eight-term model, which holds only without the switch's error."""
        return self.method in ("trl", "unknown-thru") or (
            self.method == "2x-thru" and bool(self.terminations)
        )

    @property
    def finds_switch_terms(self) -> bool:
        """Whether they come from mismatched reciprocal standards."""
        return self.switch_terms == "indirect" or bool(self.reciprocals)

    @property
    def needs_switch_terms(self) -> bool:
        """Whether they should be measured beside the standards."""
        return self.uses_switch_terms and self.switch_terms != "none" and not self.finds_switch_terms

    def standards(self) -> tuple[Standard, ...]:
        """What to measure, in order."""
        return standards_of(self)

    def device_offsets(self) -> tuple[float, float]:
        """Metres of line from the inner end of each launch to that port's reference plane."""
        at_centre = self.method == "2x-thru" or (self.method == "trl" and self.plane == "thru-centre")
        start = self.thru.length / 2 if at_centre else 0.0
        return start + self.shift[0], start + self.shift[1]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        Settings._refuse_unknown_keys.__func__(cls, {key: None for key in values if key != "load"})
        if "method" in values or {"lines", "reflect"} & set(values) or not {"short", "open"} & set(values):
            return values
        return {**values, "method": "solt" if "thru" in values else "sol"}

    @field_validator("method", "plane", "solver", mode="before")
    @classmethod
    def _accept_other_spellings(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        word = "-".join(value.lower().replace("_", " ").replace("center", "centre").split())
        return _ALIASES.get(word, word)

    @field_validator("shift", mode="before")
    @classmethod
    def _accept_one_shift_for_both(cls, value: Any) -> Any:
        return (value, value) if isinstance(value, str | int | float) else value

    @field_validator("lines", "reciprocals", "extension", mode="before")
    @classmethod
    def _accept_one_table(cls, value: Any) -> Any:
        return (value,) if isinstance(value, Mapping) else value

    @field_validator("switch_terms", mode="before")
    @classmethod
    def _check_switch_word(cls, value: Any) -> Any:
        if isinstance(value, Mapping | SwitchTermFiles | None) or value in ("none", "indirect"):
            return value
        raise InputError('write "none", "indirect" or { forward = FILE, reverse = FILE }')

    @model_validator(mode="after")
    def _check_keys_suit_method(self) -> Self:
        for key, field in type(self).model_fields.items():
            if key not in (*_COMMON_KEYS, *_METHOD_KEYS[self.method]) and getattr(self, key) != field.default:
                typed = "load" if key == "match" else key
                raise InputError(f"the method {self.method!r} does not use the key {typed!r}")
        if self.reciprocals and self.switch_terms not in (None, "indirect"):
            raise InputError('reciprocals are for switch_terms = "indirect"')
        if self.method == "trl":
            self._check_lines()
        elif self.method != "2x-thru" or self.terminations:
            self._check_known_standards()
        return self

    def _check_lines(self) -> None:
        for key in ("eps_eff", "lines", "reflect"):
            if not getattr(self, key):
                raise InputError(f"{key} is missing")
        if all(line.length == self.thru.length for line in self.lines):
            raise InputError("a line must differ in length from the thru")
        if self.thru.delay or self.thru.data or self.thru.loss_gohm_per_s or self.thru.offset_impedance:
            raise InputError("the thru of a TRL kit has only the keys file and length")

    def _check_known_standards(self) -> None:
        for kind in TERMINATIONS:
            if kind not in self.terminations:
                raise InputError(f"{kind} is missing (write {kind} = {{}} for an ideal one)")
            self.terminations[kind].check_keys(kind)
        if self.thru.length and self.method != "2x-thru":
            raise InputError(f"the method {self.method!r} takes the thru's delay, not its length")
