"""A coax-fed patch with edges along x and y, solved by openEMS. Run by `peer.run_script` with two arguments:

the case, as JSON with lengths in mm (see `peer` in mpie.py), and the size of the cells at the edges, in mm.
It answers with the input impedance at the ground plane. A case whose probe has y = 0 and that is marked
`symmetric` is halved by a magnetic wall, as a careful user would do.
"""

import json
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
from peer import answer

vars(np).update(float=float, int=int)  # Aliases that openEMS 0.0.35 needs and NumPy has dropped.

from CSXCAD import ContinuousStructure  # noqa: E402
from openEMS import openEMS  # noqa: E402

LIGHT = 299.792458  # mm / ns
PTFE = 2.05
ABSORBER_CELLS = 8
COAX_DEPTH, SAMPLE_DEPTH = 4.0, 1.5  # mm below the ground: the source, and where the waves are sampled
STAIRCASE = 0.35  # cells by which the surface of a staircased conductor lies behind a circle round its nodes


def graded_lines(fixed, cell, metal, growth):
    """Lines through `fixed`, `cell` apart beside the inner ones; up to 3 cells on the metal, 8 off it."""
    fixed = np.unique(np.round(fixed, 6))
    lines = [fixed[0]]
    for start, stop in pairwise(fixed):
        places = np.linspace(start, stop, 500)
        away = np.abs(places[:, None] - fixed[1:-1]).min(axis=1)
        largest = np.where((places >= metal[0]) & (places <= metal[1]), 3, 8) * cell
        count = np.cumsum(np.r_[0, np.diff(places) / np.minimum(cell + growth * away, largest)[1:]])
        lines += list(np.interp(np.linspace(0, count[-1], max(round(count[-1]), 1) + 1)[1:], count, places))
    return np.array(lines)


def absorber(lines):
    """More lines at the upper end, for the absorbing layer."""
    return np.r_[lines, lines[-1] + (lines[-1] - lines[-2]) * np.arange(1, ABSORBER_CELLS + 1)]


def edge_lines(case, axis, cell):
    """A line a third of a cell inside each edge and one two thirds outside. Metal is left of every ring."""
    lines = []
    for ring in [case["outline"], *case.get("holes", [])]:
        for start, stop in pairwise([*ring, ring[0]]):
            if start[axis] == stop[axis]:
                outwards = np.sign(stop[1 - axis] - start[1 - axis]) * (1, -1)[axis]
                lines += [start[axis] - outwards * cell / 3, start[axis] + outwards * cell * 2 / 3]
    return np.array(lines)


def make_grid(case, cell):
    growth, margin, height = 1.1 * cell, case["margin"], round(case["thickness"] + case.get("air_gap", 0), 6)
    reach = np.ceil(case["outer_radius"] / cell)
    grid = []
    for axis in (0, 1):
        edges = edge_lines(case, axis, cell)
        coax = case["probe"][axis] + cell * (np.arange(-reach, reach) + 0.5)
        coax = coax[np.abs(coax[:, None] - edges).min(axis=1) > 0.6 * cell]
        metal = edges.min(), edges.max()
        lines = graded_lines([metal[0] - margin, *edges, *coax, metal[1] + margin], cell, metal, growth)
        lines = -absorber(-absorber(lines)[::-1])[::-1]
        # openEMS puts a magnetic wall half way between the first two lines.
        grid.append(lines[lines > -cell] if axis == 1 and case.get("symmetric") else lines)
    faces = np.unique([-COAX_DEPTH - 2 * cell, -COAX_DEPTH, 0, case.get("air_gap", 0), height])
    below = [np.linspace(low, high, round((high - low) / cell) + 1)[:-1] for low, high in pairwise(faces)]
    above = graded_lines([height, height + cell, height + margin], cell, (0, 0), growth)
    return [*grid, absorber(np.concatenate([*below, above]))]


def add_antenna(model, case, grid, cell):
    (x, y, z), gap = grid, case.get("air_gap", 0)
    height = round(gap + case["thickness"], 6)
    conductivity = 2e9 * np.pi * np.mean(case["band"]) * 8.854e-12 * case["eps_r"] * case["loss_tangent"]
    board = model.AddMaterial("board", epsilon=case["eps_r"], kappa=float(conductivity))
    board.AddBox([x[0], y[0], gap], [x[-1], y[-1], height], priority=1)
    metal = model.AddMetal("metal")
    metal.AddBox([x[0], y[0], z[0]], [x[-1], y[-1], 0], priority=2)
    metal.AddPolygon(np.transpose(case["outline"]), "z", height, priority=4)
    for hole in case.get("holes", []):
        board.AddPolygon(np.transpose(hole), "z", height, priority=5)
    insulator = model.AddMaterial("insulator", epsilon=PTFE)
    # A field component is metal if its midpoint is, so the bore almost reaches the wall's first nodes.
    for half in staircase(case["outer_radius"] - STAIRCASE * cell, cell) + 0.99 * cell:
        insulator.AddBox([*(case["probe"] - half), z[0]], [*(case["probe"] + half), 1e-6], priority=3)
    for half in staircase(case["radius"] + STAIRCASE * cell, cell) + 0.01 * cell:
        metal.AddBox(
            [*(case["probe"] - half), -COAX_DEPTH - 1e-6], [*(case["probe"] + half), height], priority=6
        )


def staircase(radius, cell):
    """Half sizes of the rectangles that cover the nodes within `radius` of the probe's axis."""
    rows = np.arange(cell / 2, np.sqrt(radius**2 - cell**2 / 4), cell)
    return np.array([(rows[np.hypot(rows, row) <= radius][-1], row) for row in rows])


def add_port(model, case, grid, cell):
    """Resistive sources on two sides of the pin's foot, and probes further up. Returns the probes' depth."""
    (probe_x, probe_y), z, halved = case["probe"], grid[2], bool(case.get("symmetric"))
    row = probe_y + cell / 2
    level = np.abs(z + SAMPLE_DEPTH).argmin()
    for side in (-1, 1):
        pin, wall = (
            probe_x + side * (case["radius"] - cell / 2),
            probe_x + side * (case["outer_radius"] + cell / 2),
        )
        span = [pin, row if halved else row - cell, -COAX_DEPTH], [wall, row, -COAX_DEPTH]
        model.AddLumpedElement(f"load{side}", ny=0, caps=False, R=200 if halved else 100).AddBox(
            *span, priority=5
        )
        model.AddExcitation(f"source{side}", exc_type=0, exc_val=[side, 0, 0]).AddBox(*span, priority=5)
        model.AddProbe(f"voltage{side}", p_type=0, weight=side).AddBox(
            [probe_x + cell / 2, row, z[level]], [wall, row, z[level]]
        )
        loop, between = (case["radius"] + case["outer_radius"]) * 0.42, (z[level] + z[level + side]) / 2
        model.AddProbe(f"current{side}", p_type=1, weight=1 + halved, norm_dir=2).AddBox(
            [probe_x - loop, probe_y - loop * (not halved), between],
            [probe_x + loop, probe_y + loop, between],
        )
    return -z[level]


def spectrum(folder, name, frequencies):
    """The mean of both probes. Linear prediction carries the ringing on, so that the run can stop early."""
    time, signal = np.mean(
        [np.loadtxt(Path(folder, f"{name}{side}"), comments="%") for side in (-1, 1)], axis=0
    ).T
    order = len(signal) // 5
    windows = np.lib.stride_tricks.sliding_window_view(signal[2 * len(signal) // 5 :], order + 1)
    taps = np.linalg.lstsq(windows[:, :-1], windows[:, -1], rcond=1e-5)[0]
    delay = np.exp(-2j * np.pi * frequencies * (time[1] - time[0]))
    denominator = np.r_[1, -taps[::-1]]
    numerator = np.convolve(signal, denominator)[: len(signal)]
    ratio = np.polyval(numerator[::-1], delay) / np.polyval(denominator[::-1], delay)
    return ratio * np.exp(-2j * np.pi * frequencies * time[0])


def main(case, cell):
    model, grid = ContinuousStructure(), make_grid(case, cell)
    model.GetGrid().SetDeltaUnit(1e-3)
    for axis, lines in zip("xyz", grid, strict=True):
        model.GetGrid().SetLines(axis, lines)
    add_antenna(model, case, grid, cell)
    depth = add_port(model, case, grid, cell)
    solver = openEMS(NrTS=10**7, EndCriteria=1e-20, MaxTime=case["nanoseconds"] * 1e-9)
    solver.SetCSX(model)
    solver.SetGaussExcite(np.mean(case["band"]) * 1e9, np.mean(case["band"]) * 0.9e9)
    open_side = f"PML_{ABSORBER_CELLS}"
    mirror = "PMC" if case.get("symmetric") else open_side
    solver.SetBoundaryCond([open_side, open_side, mirror, open_side, "PEC", open_side])
    frequencies = np.linspace(*case["band"], 2001) * 1e9
    with tempfile.TemporaryDirectory() as folder:
        solver.Run(folder, numThreads=1)
        sampled = spectrum(folder, "voltage", frequencies) / spectrum(folder, "current", frequencies)
    turn = 1j * np.tan(2 * np.pi * frequencies * 1e-9 * np.sqrt(PTFE) * depth / LIGHT)
    impedance = 50 * (sampled - 50 * turn) / (50 - sampled * turn)
    cells = int(np.prod([len(lines) for lines in grid]))
    answer({"cells": cells, "hz": list(frequencies), "r": list(impedance.real), "x": list(impedance.imag)})


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), float(sys.argv[2]))
