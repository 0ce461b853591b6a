"""Emissivity results as the command line and the window show and save them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError, LimitError
from mwbench.core.files import write_table
from mwbench.core.units import parse_quantity
from mwbench.models.emissivity import ArrayResult, EmissivityResult, Target
from mwbench.models.emissivity.incidence import MAX_CASES, Incidence
from mwbench.models.emissivity.results import FLOOR_DB, decibels

HEADS = ("GHz", "theta", "pol", "emissivity", "reflectivity", "error", "dB", "specular dB")
ARRAY_HEADS = (*HEADS[:-1], "spillover dB")
MODE_HEADS = (*HEADS[:3], "order", "to theta", "to phi", "dB")
FIELD_RANGE_DB = 40

_MOST_VALUES = 6


@dataclass(frozen=True, eq=False)
class Curve:
    """One polarisation in dB, against GHz or degrees. `low` and `high` bound its error."""

    label: str
    polarization: str
    x: FloatArray
    total: FloatArray
    low: FloatArray
    high: FloatArray
    specular: FloatArray

    @property
    def is_sparse(self) -> bool:
        """Whether its points are few enough to mark."""
        return self.x.size <= 40

    @property
    def has_error(self) -> bool:
        return bool((self.high > self.total).any())

    @property
    def has_lobes(self) -> bool:
        """Whether the specular part can be told from the total."""
        return bool((self.specular < self.total - 0.01).any())


@dataclass(frozen=True, eq=False)
class FieldPicture:
    """`level` [y, x] in dB, over a plane or over the sphere."""

    title: str
    x: FloatArray
    y: FloatArray
    level: FloatArray
    is_plane: bool

    @property
    def labels(self) -> tuple[str, str]:
        return ("x (mm)", "y (mm)") if self.is_plane else ("Phi (degrees)", "Theta (degrees)")


def parse_angle(text: str) -> float:
    """Radians from "20", "20 deg" or "0.35 rad": an angle with no unit is in degrees."""
    return parse_quantity(f"{text} deg" if re.search(r"[\d.]\s*$", text) else text, "angle")


def parse_angles(text: str) -> FloatArray:
    """Radians from "0,10,20" or "0:60:7" (start, stop, points)."""
    if ":" not in text:
        return np.array([parse_angle(part) for part in text.split(",")])
    *ends, points = text.split(":")
    if len(ends) != 2 or not re.fullmatch(r"\s*[0-9]{1,18}\s*", points) or int(points) < 2:
        raise InputError(f"{text!r} is not a range of angles: write start:stop:points, such as 0:60:7")
    if int(points) > MAX_CASES:
        raise LimitError(f"{int(points):,} angles are past the limit of {MAX_CASES:,}")
    return np.linspace(parse_angle(ends[0]), parse_angle(ends[1]), int(points))


def parse_size(text: str) -> tuple[int, int]:
    """From "10x10", or "10" for a square array."""
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:[xX×]\s*([0-9]{1,9})\s*)?", text)
    if match is None:
        raise InputError(f"{text!r} is not an array's size: write it as 10x10")
    return int(match[1]), int(match[2] or match[1])


def title(result: EmissivityResult) -> str:
    method = "FDTD" if result.method == "fdtd" else "closed form"
    return f"Infinite {result.target.describe()} ({method})"


def array_title(result: ArrayResult) -> str:
    return f"{result.size[0]} x {result.size[1]} {result.target.describe()} (FDTD, Gaussian beam)"


def array_table(result: ArrayResult) -> pd.DataFrame:
    """One row. A finite array has no specular order, so that cell is empty."""
    row = Incidence(result.frequency, result.theta, result.phi, result.polarization).columns() | {
        "reflectivity": result.reflectivity,
        "specular_reflectivity": math.nan,
        "emissivity": result.emissivity,
        "reflectivity_db": decibels(result.reflectivity),
        "reflectivity_error": result.reflectivity_error,
        "upward_reflectivity": result.upward_reflectivity,
        "near_field_reflectivity": result.near_field_reflectivity,
        "spillover": result.spillover,
        "waist_m": result.waist,
    }
    return pd.DataFrame([row])


def text_rows(table: pd.DataFrame) -> list[list[str]]:
    """Cells under `HEADS`, or under `ARRAY_HEADS` for an `array_table`."""
    return [
        [
            f"{row['frequency_hz'] / 1e9:.6g}",
            f"{row['theta_deg']:.6g}",
            row["polarization"],
            f"{round(row['emissivity'], 7) + 0.0:.7f}",
            f"{row['reflectivity']:.3e}",
            f"{row['reflectivity_error']:.1e}",
            f"{row['reflectivity_db']:.2f}",
            f"{decibels(row.get('spillover', row['specular_reflectivity'])):.2f}",
        ]
        for row in table.to_dict("records")
    ]


def mode_rows(modes: pd.DataFrame) -> list[list[str]]:
    """Cells under `MODE_HEADS`."""
    return [
        [
            f"{row['frequency_hz'] / 1e9:.6g}",
            f"{row['theta_deg']:.6g}",
            row["polarization"],
            f"({row['m']}, {row['n']})",
            f"{row['scattered_theta_deg']:.1f}",
            f"{row['scattered_phi_deg']:.1f}",
            f"{decibels(row['reflectivity']):.2f}",
        ]
        for row in modes.to_dict("records")
    ]


def curves(table: pd.DataFrame, against: str) -> list[Curve]:
    """`against` is "frequency_hz" or "theta_deg": a curve for each value of the other, and polarisation.

    Of many values, six are taken, evenly spread: more curves than that cannot be told apart.
    """
    by_frequency = against == "frequency_hz"
    other = "theta_deg" if by_frequency else "frequency_hz"
    values = np.unique(table[other])
    shown = table[
        table[other].isin(values[np.linspace(0, values.size - 1, _MOST_VALUES).round().astype(int)])
    ]
    found = []
    for _, rows in shown.sort_values(against).groupby([other, "polarization"]):
        value, polarization = rows[other].iloc[0], rows["polarization"].iloc[0]
        total, error = rows["reflectivity"].to_numpy(), rows["reflectivity_error"].to_numpy()
        # An error as large as the value would take the bar down for ever.
        powers = (
            total,
            np.maximum(total - error, total / 10),
            total + error,
            rows["specular_reflectivity"].to_numpy(),
        )
        label = f"{polarization}, {value:g}°" if by_frequency else f"{polarization}, {value / 1e9:g} GHz"
        x = rows[against].to_numpy() / (1e9 if by_frequency else 1)
        found.append(Curve(label, polarization, x, *map(levels, powers)))
    return found


def levels(powers: FloatArray) -> FloatArray:
    """In dB."""
    return 10 * np.log10(np.maximum(powers, 10 ** (FLOOR_DB / 10)))


def field_pictures(result: ArrayResult) -> list[FieldPicture]:
    near, far = result.near_field, result.scattering
    fields = {
        f"Incident E, {near.height * 1e3:.0f} mm over the tips": near.incident,
        "Scattered E": near.scattered,
    }
    planes = [
        FieldPicture(
            f"{name} (dB)", near.x * 1e3, near.y * 1e3, levels((np.abs(field) ** 2).sum(axis=0).T), True
        )
        for name, field in fields.items()
    ]
    angles = np.degrees(far.phi), np.degrees(far.theta)
    return [*planes, FieldPicture("Scattering coefficient (dB)", *angles, levels(far.coefficient), False)]


def save_table(table: pd.DataFrame, path: str | PathLike[str], heading: str, warnings: Sequence[str]) -> None:
    write_table(
        table, path, comments=[f"Computed by mwbench: {heading}", *(f"warning: {each}" for each in warnings)]
    )


def field_tables(result: ArrayResult) -> dict[str, pd.DataFrame]:
    near, far = result.near_field, result.scattering
    x, y = np.meshgrid(near.x, near.y, indexing="ij")
    plane = {"x_m": x, "y_m": y}
    for name, field in (("incident", near.incident), ("scattered", near.scattered)):
        for axis, values in zip("xyz", field, strict=True):
            plane |= {f"{name}_e{axis}_real": values.real, f"{name}_e{axis}_imag": values.imag}
    theta, phi = np.meshgrid(np.degrees(far.theta), np.degrees(far.phi), indexing="ij")
    sphere = {"theta_deg": theta, "phi_deg": phi, "scattering_coefficient": far.coefficient}
    return {
        name: pd.DataFrame({key: values.ravel() for key, values in arrays.items()})
        for name, arrays in (("near-field", plane), ("scattering", sphere))
    }


def example_target() -> Target:
    return Target.load(Path(__file__).parents[1] / "examples" / "blackbody" / "target.toml")
