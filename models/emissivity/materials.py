"""Absorbers: eps = eps' - j eps'' and mu = mu' - j mu'' against frequency, for the time factor exp(+jwt).

Between the rows of a table each of the four numbers is interpolated linearly. Outside them it is held at
the nearest row, with a warning.
"""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError
from mwbench.core.files import Column, read_table
from mwbench.core.units import format_quantity

_COLUMNS = (
    Column("frequency", kind="frequency"),
    Column("eps_real"),
    Column("eps_loss", aliases=("eps_imag",)),
    # Not optional: a misspelt head would then make a magnetic absorber non-magnetic without a word.
    Column("mu_real"),
    Column("mu_loss", aliases=("mu_imag",)),
)
_SAME_FREQUENCY = 1e-9  # relative: a sweep's end point may miss a table's by rounding


@dataclass(frozen=True)
class Medium:
    """Relative permittivity and permeability at one frequency."""

    eps: complex = 1.0
    mu: complex = 1.0

    @property
    def index(self) -> complex:
        """Refractive index; its imaginary part is not positive."""
        return complex(np.sqrt(complex(self.eps)) * np.sqrt(complex(self.mu)))

    @property
    def lossless(self) -> bool:
        return self.eps.imag == 0 and self.mu.imag == 0


@dataclass(frozen=True)
class Material:
    """Media at rising frequencies in Hz. With no frequencies, one medium that holds at all of them."""

    name: str
    media: tuple[Medium, ...]
    frequencies: tuple[float, ...] = ()

    def at(self, frequency: float) -> Medium:
        if not self.frequencies:
            return self.media[0]
        eps = np.interp(frequency, self.frequencies, [medium.eps for medium in self.media])
        mu = np.interp(frequency, self.frequencies, [medium.mu for medium in self.media])
        return Medium(complex(eps), complex(mu))

    def range_warnings(self, frequencies: FloatArray) -> tuple[str, ...]:
        if not self.frequencies:
            return ()
        first, last = self.frequencies[0], self.frequencies[-1]
        sides = (
            ("below", first, frequencies.min() < first * (1 - _SAME_FREQUENCY)),
            ("above", last, frequencies.max() > last * (1 + _SAME_FREQUENCY)),
        )
        return tuple(
            f"{self.name} has no data {side} {format_quantity(edge, 'frequency')}: "
            "it is extrapolated by holding its values there constant"
            for side, edge, outside in sides
            if outside
        )


# Jin, Bai and Miao, Acta Physica Sinica 61, 164211 (2012), Table 1.
BUILT_IN = {
    "CR110": Material(
        "CR110", (Medium(2.9 - 0.12j, 1.0 - 0.10j), Medium(2.8 - 0.11j, 1.0 - 0.20j)), (10.65e9, 18.7e9)
    ),
    "CR112": Material(
        "CR112", (Medium(4.8 - 0.19j, 1.1 - 0.25j), Medium(4.6 - 0.14j, 1.0 - 0.26j)), (10.65e9, 18.7e9)
    ),
}


def passive_value(name: str, real: float, loss: float) -> complex:
    """real - j loss, refused unless it is an ordinary passive medium's."""
    if loss < 0:
        raise InputError(
            f"{name} has a negative loss ({loss:g}), which is an active material: "
            f"give the loss as a positive number, {name} = real - j loss"
        )
    if real <= 0:
        raise InputError(f"the real part of {name} must be above zero, not {real:g}")
    return complex(real, -loss)


def read_material(path: str | PathLike[str]) -> Material:
    """A table of frequency (with its unit), eps_real, eps_loss, mu_real and mu_loss."""
    table = read_table(path, _COLUMNS)
    rows: dict[float, Medium] = {}
    for line, row in zip(table.attrs["lines"], table.to_dict("records"), strict=True):
        try:
            if row["frequency"] <= 0 or row["frequency"] in rows:
                raise InputError("each frequency must be above zero and appear once")
            rows[row["frequency"]] = Medium(
                passive_value("eps", row["eps_real"], row["eps_loss"]),
                passive_value("mu", row["mu_real"], row["mu_loss"]),
            )
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    frequencies = tuple(sorted(rows))
    return Material(Path(path).name, tuple(rows[frequency] for frequency in frequencies), frequencies)
