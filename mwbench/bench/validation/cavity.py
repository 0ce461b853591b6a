"""The cavity model against Abboud's table, and against the full-wave solvers."""

import numpy as np

from mwbench.bench.validation.markdown import table, verdict
from mwbench.bench.validation.spectral import BAND, CASES, inset_device, nearest_dips
from mwbench.core.progress import Monitor
from mwbench.models import Circle, Device, LineFeed, ProbeFeed, Rectangle, Substrate, solve

MM = 1e-3

# Abboud, Damiano and Papiernik (1990), Table I. Radius in mm: measured (by Itoh) and computed GHz.
TABLE_I = {
    11.5: (4.425, 4.413),
    10.7: (4.723, 4.723),
    9.6: (5.224, 5.226),
    8.2: (6.074, 6.047),
    7.4: (6.634, 6.644),
}


def _board(eps_r: float, thickness: float, loss_tangent: float = 0.001, air_gap: float = 0.0) -> Substrate:
    return Substrate(eps_r=eps_r, thickness=thickness * MM, loss_tangent=loss_tangent, air_gap=air_gap * MM)


def _disc(board: Substrate, radius: float, probe: float) -> Device:
    return Device(substrate=board, patch=Circle(radius=radius * MM), feed=ProbeFeed(x=probe * MM))


def _rectangle(board: Substrate, length: float, width: float, feed: LineFeed | ProbeFeed) -> Device:
    return Device(substrate=board, patch=Rectangle(length=length * MM, width=width * MM), feed=feed)


def _survey() -> dict[str, Device]:
    fr4, inset = _board(4.4, 1.6, 0.02), LineFeed(width=3 * MM, inset=9 * MM, gap=1 * MM)
    return {
        "disc of 50 mm on 1.59 mm of 2.32": _disc(_board(2.32, 1.59), 50, 16),
        "the same, 1 mm air gap": _disc(_board(2.32, 1.59, air_gap=1), 50, 16),
        "disc of 12 mm on 1.27 mm of 9": _disc(_board(9, 1.27), 12, 2.5),
        "40 x 48 mm, probe, 0.787 mm of 2.2": _rectangle(_board(2.2, 0.787), 40, 48, ProbeFeed(x=7 * MM)),
        "20 x 30 mm, probe, 1.27 mm of 10.2": _rectangle(_board(10.2, 1.27), 20, 30, ProbeFeed(x=4 * MM)),
        "55 x 65 mm, probe, 5 mm of air": _rectangle(_board(1, 5, 0), 55, 65, ProbeFeed(x=16 * MM)),
        "45 x 55 mm, probe, FR4 over 2 mm of air": _rectangle(
            _board(4.4, 1.6, 0.02, 2), 45, 55, ProbeFeed(x=12 * MM)
        ),
        "29 x 38 mm, edge-fed, 1.6 mm of FR4": _rectangle(fr4, 29, 38, LineFeed(width=3 * MM)),
        "the same, 9 mm inset": _rectangle(fr4, 29, 38, inset),
        "9 x 12 mm, edge-fed, 0.635 mm of 9.8": _rectangle(
            _board(9.8, 0.635), 9, 12, LineFeed(width=0.6 * MM)
        ),
        "the `inset` example (outside the valid range)": inset_device(),
    }


def report(monitor: Monitor) -> str:
    return "\n\n".join(
        [
            "## The cavity model",
            "Table I of Abboud, Damiano and Papiernik (IEEE Trans. AP, 1990): discs on 1.5875 mm of eps_r "
            "2.65, in GHz. The targets are 0.1 % from the paper's model and 0.5 % from measurement. The "
            "model was published against these five, so they check this implementation, not its accuracy.",
            _table_one(),
            "The multimode rectangle against FDTD (openEMS, as in the next section): the error of each dip "
            "of |S11| from 1 to 20 GHz.",
            _against_fdtd(),
            "The first resonance against the full-wave solvers. The model's error estimates were drawn "
            "round cases such as these, so the last column is no independent test of them. It is the share "
            "of a band of 24 % in which S11 differs by less than the estimate.",
            _against_full_wave(monitor),
        ]
    )


def _table_one() -> str:
    rows = []
    for radius, (measured, published) in TABLE_I.items():
        ours = solve(_disc(_board(2.65, 1.5875), radius, 3), "4GHz:7GHz:2", "cavity").resonances[0] / 1e9
        from_paper, from_measured = 100 * (ours / published - 1), 100 * (ours / measured - 1)
        met = abs(from_paper) <= 0.1 and abs(from_measured) <= 0.5
        cells = f"{published:.3f} ({from_paper:+.2f} %)", f"{measured:.3f} ({from_measured:+.2f} %)"
        rows.append((radius, f"{ours:.4f}", *cells, verdict(met)))
    return table(("Radius, mm", "mwbench", "Paper's model", "Measured", "Targets"), rows)


def _against_fdtd() -> str:
    rows = []
    for name, case in CASES.items():
        result = solve(case.device, BAND, "cavity")
        errors = 100 * (nearest_dips(result, case.dips) / case.dips - 1)
        rows.append(
            (f"`{name}`", *(f"{error:+.2f} %" for error in errors), f"{100 * result.frequency_error:.1f} %")
        )
    return table(("Case", *(f"Dip {number}" for number in range(1, len(rows[0]) - 1)), "Own estimate"), rows)


def _against_full_wave(monitor: Monitor) -> str:
    rows, devices = [], _survey()
    for index, (name, device) in enumerate(devices.items()):
        monitor.report(index / len(devices), f"cavity: {name}")
        band = solve(device, "0.5GHz:13GHz:2", "cavity").details["frequency_hz"] * np.linspace(
            0.88, 1.12, 241
        )
        ours, theirs = solve(device, band, "cavity"), solve(device, band, cancel=monitor.cancel)
        reference = float(nearest_dips(theirs, ours.resonances[:1])[0])
        error = ours.resonances[0] / reference - 1
        rows.append(
            (
                name,
                f"{reference / 1e9:.4f} ({theirs.solver})",
                f"{100 * error:+.2f} %",
                f"{100 * ours.frequency_error:.1f} %"
                + ("" if abs(error) <= ours.frequency_error else ", **exceeded**"),
                f"{np.abs(ours.s11).min():.2f} / {np.abs(theirs.s11).min():.2f}",
                f"{np.mean(np.abs(ours.s11 - theirs.s11) <= ours.error):.0%}",
            )
        )
    heads = (
        "Patch",
        "Full-wave, GHz",
        "Cavity's error",
        "Own estimate",
        "Least |S11|, cavity / full-wave",
        "Covered",
    )
    return table(heads, rows)
