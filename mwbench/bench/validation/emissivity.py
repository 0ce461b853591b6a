"""The emissivity solver against finite elements, the conservation of power and a closed form."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mwbench.bench.validation.markdown import table, verdict
from mwbench.core.progress import Monitor
from mwbench.models.emissivity import Coating, Target, solve_emissivity
from mwbench.models.emissivity.results import decibels

TOLERANCE_DB = 1.0
BARE_TOLERANCE = PLATE_TOLERANCE = 0.005
BARE_FREQUENCIES = (10.65e9, 18.7e9)  # below and above the first grating lobe
PLATE = Target(shape="plate", coating=Coating(thickness=2.1e-3, material="CR112"))


def paper_target(thickness: float = 1.5e-3) -> Target:
    """The cones of Jin, Bai and Miao, with so much CR112."""
    return _target(
        "cone", 17.5, 85, 17.5, Coating(thickness=thickness, material="CR112") if thickness else None
    )


def _target(shape: Any, period: float, height: float, apex: float, coating: Coating | None) -> Target:
    """From mm and degrees."""
    return Target(
        shape=shape, period=period / 1e3, height=height / 1e3, apex_angle=math.radians(apex), coating=coating
    )


@dataclass(frozen=True)
class Reference:
    """Reflectivity in dB for H and V, from curved Nedelec elements (NGSolve) under a 50-mode Floquet port."""

    name: str
    target: Target
    frequency: float
    theta: float  # degrees
    levels: tuple[float, float]
    phi: float = 0.0

    def solve(self, monitor: Monitor, accuracy: str = "normal") -> pd.DataFrame:
        theta, phi = math.radians(self.theta), math.radians(self.phi)
        options: dict[str, Any] = {"accuracy": accuracy, "progress": monitor.report, "cancel": monitor.cancel}
        return solve_emissivity(self.target, self.frequency, theta, phi=phi, **options).table


# Of order 4 at normal incidence and 3 at 20 degrees; good to about 0.3 dB.
PAPER_ROWS = (
    Reference("The paper's", paper_target(), 10.65e9, 0, (-29.3, -29.3)),
    Reference("The paper's", paper_target(), 10.65e9, 20, (-29.4, -21.3)),
    Reference("The paper's", paper_target(), 18.7e9, 0, (-41.4, -41.4)),
    Reference("The paper's", paper_target(), 18.7e9, 20, (-40.3, -30.8)),
)
# Of order 3, on one mesh each.
OTHER_ROWS = (
    Reference(
        "Magnetic",
        _target("cone", 12, 27, 36, Coating(thickness=2e-3, eps=(7, 0.4), mu=(1.4, 0.7))),
        14e9,
        35,
        (-26.49, -34.63),
    ),
    Reference(
        "Pyramids",
        _target("pyramid", 10, 20, 30, Coating(thickness=1.5e-3, material="CR112")),
        18.7e9,
        25,
        (-26.57, -27.86),
        phi=30,
    ),
)


def report(monitor: Monitor) -> str:
    others = "\n".join(f"- {row.name}: {row.target.describe()}." for row in (PAPER_ROWS[0], *OTHER_ROWS))
    paragraphs = [
        "## Emissivity of blackbody targets",
        "FDTD at the default accuracy. The paper's long cases are on [their own "
        "page](emissivity-findings.md).",
        "### Against finite elements",
        "Total reflectivity against curved Nedelec elements (NGSolve) with Bloch boundaries and a Floquet "
        "port. Those are good to about 0.3 dB on the paper's target; the other rows are of order 3 on one "
        f"mesh. The aim is {TOLERANCE_DB:g} dB.",
        _against_finite_elements(monitor.part(0, 0.8)),
        others,
        "### Bare metal cones",
        f"They must reflect everything, within {BARE_TOLERANCE:.1%}. The first grating lobe appears at 17.1 "
        "GHz at normal incidence and at 13.6 GHz at 15 degrees. This table is at draft accuracy.",
        _bare_metal(monitor.part(0.8, 0.99)),
        "### A coated plate",
        f"2.1 mm of CR112 at 18.7 GHz, against the closed form. The aim is {PLATE_TOLERANCE:g}.",
        _plate(monitor.part(0.99, 1)),
    ]
    return "\n\n".join(paragraphs)


def _against_finite_elements(monitor: Monitor) -> str:
    references, rows = (*PAPER_ROWS, *OTHER_ROWS), []
    for index, reference in enumerate(references):
        solved = reference.solve(monitor.part(index / len(references), (index + 1) / len(references)))
        for point, level in zip(solved.to_dict("records"), reference.levels, strict=True):
            ours = point["reflectivity_db"]
            estimate = decibels(point["reflectivity"] + point["reflectivity_error"]) - ours
            case = [
                reference.name,
                f"{reference.frequency / 1e9:g}",
                f"{reference.theta:g}, {reference.phi:g}",
            ]
            figures = [f"{level:g}", f"{ours:.2f}", f"{ours - level:+.2f}", f"{estimate:.2f}"]
            rows.append([*case, point["polarization"], *figures, verdict(abs(ours - level) <= TOLERANCE_DB)])
    heads = [
        "Target",
        "GHz",
        "Theta, phi",
        "",
        "Elements, dB",
        "FDTD, dB",
        "Difference",
        "Estimated error",
        "",
    ]
    return table(heads, rows)


def _bare_metal(monitor: Monitor) -> str:
    solved = solve_emissivity(
        paper_target(0),
        BARE_FREQUENCIES,
        np.radians([0, 15]),
        accuracy="draft",
        progress=monitor.report,
        cancel=monitor.cancel,
    )
    rows = [
        [
            f"{point['frequency_hz'] / 1e9:g}",
            f"{point['theta_deg']:g}",
            point["polarization"],
            f"{point['reflectivity']:.5f}",
            f"{point['specular_reflectivity']:.2f} ± {point['specular_error']:.2f}",
            verdict(abs(point["emissivity"]) <= BARE_TOLERANCE),
        ]
        for point in solved.table.to_dict("records")
    ]
    return table(["GHz", "Theta", "", "Reflectivity", "Specular", ""], rows)


def _plate(monitor: Monitor) -> str:
    thetas = np.radians([0, 20, 40, 60])
    exact = solve_emissivity(PLATE, 18.7e9, thetas).table
    solved = solve_emissivity(PLATE, 18.7e9, thetas, method="fdtd", cancel=monitor.cancel).table
    rows = [
        [f"{theta:g}", kind, f"{true:.4f}", f"{ours:.4f}", verdict(abs(ours - true) <= PLATE_TOLERANCE)]
        for theta, kind, true, ours in zip(
            exact.theta_deg, exact.polarization, exact.reflectivity, solved.reflectivity, strict=True
        )
    ]
    return table(["Theta", "", "Closed form", "FDTD", ""], rows)
