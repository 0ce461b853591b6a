"""A library of objects, each known by its natural resonances."""

import warnings
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.interpolate import AAA

from mwbench.core.errors import InputError
from mwbench.core.settings import FilePath, Frequency, Number, Settings
from mwbench.models.device import Device
from mwbench.models.results import ModelResult
from mwbench.models.solvers import solve, solvers_for

_MODEL_POINTS = 201
_MARGIN = 1.1  # a model is solved this far beyond the sweep
_LEAST_RESISTANCE = 0.5  # ohm: a weaker pole of a fitted impedance is an artefact of the fit


class Resonance(Settings):
    """The pole s = 2 pi frequency (j - 1 / (2 q)). For an antenna, q is unloaded."""

    frequency: Frequency
    q: Annotated[Number, Field(gt=0.5, le=1e9)]


class KnownObject(Settings):
    """Give `resonances`, or a `device` file whose model supplies them."""

    name: Annotated[str, Field(min_length=1)]
    resonances: Annotated[tuple[Resonance, ...], Field(max_length=50)] = ()
    device: FilePath | None = None
    solver: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.resonances) == (self.device is not None):
            raise InputError(f"the object {self.name!r} needs either resonances or a device")
        return self

    def resonances_near(self, low: float, high: float) -> tuple[Resonance, ...]:
        """The resonances that shape a sweep from `low` to `high` Hz."""
        if self.device is None:
            return tuple(each for each in self.resonances if low / 1.5 <= each.frequency <= high * 1.5)
        device = Device.load(self.device)
        solver = self.solver or ("cavity" if "cavity" in solvers_for(device) else None)
        return _of_model(solve(device, np.linspace(low / _MARGIN, high * _MARGIN, _MODEL_POINTS), solver))


class Library(Settings):
    """`frequency_tolerance` is the fraction by which all of an object's resonances may be off together."""

    objects: Annotated[tuple[KnownObject, ...], Field(min_length=1, max_length=1000)]
    frequency_tolerance: Annotated[Number, Field(ge=0, le=0.1)] = 0.0
    least_score: Annotated[Number, Field(gt=0, lt=1)] = 0.98

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [known.name for known in self.objects]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two objects are named {repeated[0]!r}")
        return self


def _of_model(result: ModelResult) -> tuple[Resonance, ...]:
    """The cavity model lists its modes. For other solvers, they are the poles of the input impedance."""
    if "modes" in result.details:
        modes = result.details["modes"]
        return tuple(Resonance(frequency=mode["frequency_hz"], q=mode["q_total"]) for mode in modes)
    low, top = result.frequencies[[0, -1]]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        fit = AAA(result.frequencies / top, result.impedance, rtol=1e-4, max_terms=40)
    poles = fit.poles() * top
    strong = np.abs(fit.residues()) * top > _LEAST_RESISTANCE * poles.imag
    kept = strong & (poles.imag > 1e-6 * top) & (poles.imag < poles.real / 4)
    kept &= (poles.real >= low) & (poles.real <= top)
    return tuple(Resonance(frequency=p.real, q=p.real / (2 * p.imag)) for p in np.sort(poles[kept]))
