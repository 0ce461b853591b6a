"""A blackbody target: a coated metal plate, or a square array of coated metal cones or pyramids."""

import math
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from mwbench.core.errors import InputError
from mwbench.core.settings import Angle, FilePath, NonNegativeLength, Number, PositiveLength, Settings
from mwbench.core.units import format_quantity
from mwbench.models.emissivity.materials import BUILT_IN, Material, Medium, passive_value, read_material

_VACUUM = Material("vacuum", (Medium(),))


class Coating(Settings):
    """A layer of absorber, its thickness measured normal to the metal.

    Give one of: a built-in `material`; a `table` against frequency; or `eps` (and `mu`) as [real, loss].
    """

    thickness: NonNegativeLength
    material: str | None = None
    table: FilePath | None = None
    eps: tuple[Number, Number] | None = None
    mu: tuple[Number, Number] | None = None

    @field_validator("material")
    @classmethod
    def _known_material(cls, name: str | None) -> str | None:
        if name is None:
            return None
        plain = name.upper().replace("-", "").replace(" ", "")
        if plain not in BUILT_IN:
            raise InputError(
                f"{name!r} is not one of {', '.join(BUILT_IN)}; for another absorber give eps and mu, "
                'or table = "file.csv"'
            )
        return plain

    @field_validator("eps", "mu", mode="before")
    @classmethod
    def _pair(cls, value: Any) -> Any:
        if value is not None and not (isinstance(value, list | tuple) and len(value) == 2):
            raise InputError("must be two numbers, [real, loss], such as [4.8, 0.19]")
        return value

    @model_validator(mode="after")
    def _one_passive_material(self) -> Self:
        given = [self.material, self.table, self.eps or self.mu]
        if sum(item is not None for item in given) != 1 or (self.mu and not self.eps):
            raise InputError("give exactly one of material, table, or eps (with mu if it is magnetic)")
        if self.eps is not None:
            self.absorber()
        return self

    def absorber(self) -> Material:
        """The material against frequency. A table is read now."""
        if self.material is not None:
            return BUILT_IN[self.material]
        if self.table is not None:
            return read_material(self.table)
        eps, mu = self.eps or (1.0, 0.0), self.mu or (1.0, 0.0)
        medium = Medium(passive_value("eps", *eps), passive_value("mu", *mu))
        return Material(f"eps {eps[0]:g} - j{eps[1]:g}, mu {mu[0]:g} - j{mu[1]:g}", (medium,))


class Target(Settings):
    """Perfect metal on the base plane z = 0, with an optional coating.

    `height` is the metal tip's. `apex_angle` is the full angle; a pyramid's is between opposite faces.
    Each cone or pyramid is cut by its square cell, and any floor left between them is coated too.
    A plate needs only its coating.
    """

    shape: Literal["cone", "pyramid", "plate"]
    period: PositiveLength | None = None
    height: NonNegativeLength | None = None
    apex_angle: Angle | None = None
    coating: Coating | None = None

    @model_validator(mode="after")
    def _whole_shape(self) -> Self:
        if self.shape == "plate":
            return self
        for key in ("period", "height", "apex_angle"):
            if getattr(self, key) is None:
                raise InputError(f"{key} is missing: a {self.shape} needs period, height and apex_angle")
        if not self.height:
            raise InputError(f'a {self.shape} needs a height above zero; a flat target is shape = "plate"')
        if not 0 < (self.apex_angle or 0) < math.pi:
            raise InputError("apex_angle must lie between 0 and 180 degrees")
        return self

    @property
    def thickness(self) -> float:
        """Of the coating, in m; zero for bare metal."""
        return self.coating.thickness if self.coating else 0.0

    def absorber(self) -> Material:
        """The coating's material; vacuum for bare metal."""
        return self.coating.absorber() if self.coating and self.thickness else _VACUUM

    def describe(self) -> str:
        """One line for a title."""
        finish = "bare metal"
        if self.thickness:
            finish = f"{format_quantity(self.thickness, 'length')} of {self.absorber().name}"
        if self.shape == "plate":
            return f"plate, {finish}"
        period, height = (format_quantity(size or 0, "length") for size in (self.period, self.height))
        apex = format_quantity(self.apex_angle or 0, "angle")
        return f"{self.shape}s, period {period}, height {height}, apex {apex}, {finish}"
