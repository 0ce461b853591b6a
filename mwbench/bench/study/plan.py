"""What a study is to compute, and the cases that follow from it."""

import hashlib
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from mwbench.bench.parameters import leaves
from mwbench.bench.study.requirements import Requirement
from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError, LimitError
from mwbench.core.units import Kind, parse_frequencies
from mwbench.models import Device
from mwbench.models.emissivity import Target
from mwbench.models.results import Accuracy

MAX_CASES = 100_000
MAX_ROWS = 2_000_000

Value = float | str
Subject = Device | Target


@dataclass(frozen=True)
class Tolerance:
    """In SI, or as a fraction if `relative`: the standard deviation, or half the width if uniform."""

    size: float
    _: KW_ONLY
    distribution: Literal["normal", "uniform"] = "normal"
    relative: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.size < math.inf or self.distribution not in ("normal", "uniform"):
            raise InputError("a tolerance needs a size above zero, and is normal or uniform")

    def applied(self, value: float, draw: float) -> float:
        return value + draw * self.size * (value if self.relative else 1)


@dataclass(frozen=True)
class Case:
    """`point` counts the combinations of the varied values; `values` holds those and the drawn ones."""

    number: int
    point: int
    values: dict[str, Value]


@dataclass(frozen=True, eq=False)
class Study:
    """Every combination of the `vary` values, each with `samples` draws of the `tolerances` if there are any.

    Keys are dotted and values in SI. `require` holds conditions such as "s11_db <= -10 @ 2.4GHz:2.5GHz".
    `solver` is for a patch, and `thetas` (radians) for a blackbody target.
    """

    subject: Subject
    frequencies: ArrayLike | str
    _: KW_ONLY
    vary: Mapping[str, Sequence[Value] | FloatArray] = field(default_factory=dict)
    tolerances: Mapping[str, Tolerance] = field(default_factory=dict)
    samples: int = 100
    seed: int = 0
    require: Sequence[str] = ()
    solver: str | None = None
    accuracy: Accuracy = "normal"
    thetas: Sequence[float] = (0.0,)

    def __post_init__(self) -> None:
        if not (self.vary or self.tolerances):
            raise InputError("a study needs a parameter to vary, or a tolerance")
        if self.samples < 1 or self.seed < 0 or not all(len(values) for values in self.vary.values()):
            raise InputError(
                "a study needs at least one value and one sample, and a seed that is not negative"
            )
        if self.accuracy not in get_args(Accuracy):
            raise InputError(f"accuracy {self.accuracy!r} is not one of {', '.join(get_args(Accuracy))}")
        if self.is_patch and any(self.thetas):
            raise InputError("angles of incidence belong to a blackbody target, and this is a patch")
        if not self.is_patch and self.solver is not None:
            raise InputError("solvers are named for patches, and this is a blackbody target")
        self._check_keys()
        self._check_size()
        for requirement in self.requirements:
            requirement.check(self.is_patch, self.hertz)

    @property
    def is_patch(self) -> bool:
        return isinstance(self.subject, Device)

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.vary, *self.tolerances]))

    @cached_property
    def hertz(self) -> FloatArray:
        if isinstance(self.frequencies, str):
            return parse_frequencies(self.frequencies)
        return np.array(self.frequencies, dtype=float, ndmin=1)

    @cached_property
    def requirements(self) -> list[Requirement]:
        return [Requirement.parse(text) for text in self.require]

    @cached_property
    def base(self) -> Subject:
        return self.subject.self_contained() if isinstance(self.subject, Device) else self.subject

    @cached_property
    def points(self) -> list[dict[str, Value]]:
        """The combinations of the varied values; the last key changes fastest."""
        lists = [
            [each if isinstance(each, str) else float(each) for each in values]
            for values in self.vary.values()
        ]
        return [dict(zip(self.vary, values, strict=True)) for values in itertools.product(*lists)]

    @cached_property
    def cases(self) -> list[Case]:
        """Every point gets the same draws, so that yields differ by design and not by chance."""
        draws = {key: self._draws(key, tolerance) for key, tolerance in self.tolerances.items()}
        nominal = {key: self.base.value_of(key) for key in self.tolerances}
        cases: list[Case] = []
        for point, values in enumerate(self.points):
            centres: dict[str, Any] = nominal | values
            for sample in range(self.samples if draws else 1):
                drawn = {key: self.tolerances[key].applied(centres[key], draws[key][sample]) for key in draws}
                cases.append(Case(len(cases), point, values | drawn))
        return cases

    def to_document(self) -> dict[str, Any]:
        """All that the solves depend on. Requirements are left out: they may change without solving again."""
        return {
            "subject": self.base.to_table(),
            "material_sha256": self._material_checksum(),
            "frequencies_hz": self.hertz.tolist(),
            "vary": {key: list(dict.fromkeys(point[key] for point in self.points)) for key in self.vary},
            "tolerances": {key: asdict(tolerance) for key, tolerance in self.tolerances.items()},
            "samples": self.samples if self.tolerances else None,
            "seed": self.seed if self.tolerances else None,
            "solver": self.solver,
            "accuracy": self.accuracy,
            "thetas_rad": [float(theta) for theta in self.thetas],
        }

    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self.to_document()).encode()).hexdigest()[:8]

    def _draws(self, key: str, tolerance: Tolerance) -> list[float]:
        """Each key has a stream of its own, so adding a tolerance leaves the others' draws alone."""
        generator = np.random.default_rng([self.seed, *key.encode()])
        uniform = tolerance.distribution == "uniform"
        draws = generator.uniform(-1, 1, self.samples) if uniform else generator.standard_normal(self.samples)
        return [float(draw) for draw in draws]

    def _material_checksum(self) -> str | None:
        coating = self.subject.coating if isinstance(self.subject, Target) else None
        if coating is None or coating.table is None:
            return None
        coating.absorber()  # This names a file that is missing or bad.
        return hashlib.sha256(coating.table.read_bytes()).hexdigest()

    def _check_keys(self) -> None:
        for key in self.keys:
            kind_of(self.base, key)
        for key, tolerance in self.tolerances.items():
            centres = list(self.vary.get(key, [self.base.value_of(key)]))
            if not all(isinstance(centre, int | float) for centre in centres):
                raise InputError(f"{key} has no number for a tolerance to apply to")
            if tolerance.relative and not any(centres):
                raise InputError(f"{key} is zero, so its tolerance cannot be a percentage")

    def _check_size(self) -> None:
        cases = math.prod(len(values) for values in self.vary.values()) * (
            self.samples if self.tolerances else 1
        )
        rows = cases * len(self.hertz) * (1 if self.is_patch else 2 * len(self.thetas))
        if cases > MAX_CASES or rows > MAX_ROWS:
            raise LimitError(
                f"a study of {cases:,} cases and {rows:,} rows is past the limit of "
                f"{MAX_CASES:,} cases or {MAX_ROWS:,} rows"
            )


def kind_of(subject: Subject, key: str) -> Kind | Literal["number", "text"]:
    """What sort of value a key takes."""
    try:
        value = subject.value_of(key)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if key not in dict(leaves(subject.model_dump())):
        raise InputError(f"{key} is a table or a list: name one value in it")
    name = key.rpartition(".")[2]
    if isinstance(value, str) or name == "material":
        return "text"
    if name == "apex_angle":
        return "angle"
    written = dict(leaves(subject.to_table())).get(key)
    if isinstance(value, float | None):
        return "number" if isinstance(written, float) or name == "conductivity" else "length"
    raise InputError(f"{key} is neither a number nor a name, so it cannot be varied")
