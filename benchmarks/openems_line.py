"""A line-fed patch with edges along x and y, solved by openEMS. Run by `peer.run_script` with two arguments:

the case, as JSON in mm (see `peer_row` in spectral.py), and the number of cells through the board.
The outline runs anticlockwise and includes the feed line up to x = `edge`, where S11 is referred to.
It answers with S11 of the line's own wave, from a forward and a backward wave fitted to the strip's current.
The patch's radiation also drives the strip, which leaves up to about 0.05 in that S11.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from openems_probe import (
    ABSORBER_CELLS,
    LIGHT,
    ContinuousStructure,
    absorber,
    edge_lines,
    graded_lines,
    openEMS,
)
from peer import answer

PROBES = 16


def make_grid(case, cell):
    growth, margin, height = 1.2 * cell / case["thickness"], case["margin"], case["thickness"]
    grid = []
    for axis in (0, 1):
        edges = edge_lines(case, axis, cell)
        if axis == 0:  # The line's far end is no edge: it runs on into the absorber.
            edges = edges[edges > case["source"]]
        start = case["source"] - 2 if axis == 0 else edges.min() - margin
        metal = start if axis == 0 else edges.min(), edges.max()
        lines = graded_lines([start, *edges, edges.max() + margin], cell, metal, growth)
        grid.append(-absorber(-absorber(lines)[::-1])[::-1])
    above = graded_lines([height, height + cell, height + margin], cell, (0, 0), growth)
    return [*grid, absorber(np.r_[np.arange(0, height - cell / 2, cell), above])]


def add_antenna(model, case, grid):
    (x, y, _), height = grid, case["thickness"]
    board = model.AddMaterial("board", epsilon=case["eps_r"])
    board.AddBox([x[0], y[0], 0], [x[-1], y[-1], height], priority=1)
    model.AddMetal("metal").AddPolygon(np.transpose(case["outline"]), "z", height, priority=3)


def add_port(model, case, grid, cell):
    """A source under the strip, and loops round it between there and the patch. Returns the loops' x."""
    x, height, (low, high) = grid[0], case["thickness"], case["line"]
    source = x[np.abs(x - case["source"]).argmin()]
    feed = model.AddExcitation("source", exc_type=0, exc_val=[0, 0, 1])
    feed.AddBox([source, low, 0], [source, high, height], priority=2)
    middles = (x[1:] + x[:-1]) / 2
    wanted = np.linspace(case["source"] + 4, case["edge"] - 4, PROBES)
    places = np.unique(middles[np.abs(middles[:, None] - wanted).argmin(axis=0)])
    for index, place in enumerate(places):
        model.AddProbe(f"current{index}", p_type=1, norm_dir=0).AddBox(
            [place, low - 1.2 * cell, height - cell / 2], [place, high + 1.2 * cell, height + cell / 2]
        )
    return places


def spectra(records, frequencies):
    """Indexed [frequency, probe]. One linear predictor carries all probes' ringing on past the run's end."""
    times, signals = records[0, :, 0], records[:, :, 1]
    order = len(times) // 5
    windows = np.lib.stride_tricks.sliding_window_view(signals[:, 2 * len(times) // 5 :], order + 1, axis=1)
    windows = windows.reshape(-1, order + 1)
    denominator = np.r_[1, -np.linalg.lstsq(windows[:, :-1], windows[:, -1], rcond=1e-5)[0][::-1]]
    numerators = np.array([np.convolve(signal, denominator)[: len(times)] for signal in signals])
    delays = np.exp(-2j * np.pi * np.outer(frequencies, times - times[0]))
    return delays @ numerators.T / (delays[:, : order + 1] @ denominator)[:, None]


def reflections(case, places, currents, frequencies):
    """The line's index of refraction is the one that fits best, smoothed over the band."""

    def fit(frequency, index, current):
        phase = 2e-9 * np.pi * frequency * index / LIGHT * (places - case["edge"])
        return np.linalg.lstsq(np.exp(1j * np.outer(phase, [-1, 1])), current, rcond=None)[:2]

    trials, some = np.sqrt(np.linspace(1, case["eps_r"], 300)), slice(None, None, len(frequencies) // 40)
    best = [
        trials[np.argmin([fit(frequency, index, current)[1] for index in trials])]
        for frequency, current in zip(frequencies[some], currents[some], strict=True)
    ]
    indices = np.polynomial.Polynomial.fit(frequencies[some], best, 1, w=frequencies[some])(frequencies)
    waves = np.array([fit(*point)[0] for point in zip(frequencies, indices, currents, strict=True)])
    return -waves[:, 1] / waves[:, 0]


def main(case, cells_through_board):
    cell = case["thickness"] / cells_through_board
    model, grid = ContinuousStructure(), make_grid(case, cell)
    model.GetGrid().SetDeltaUnit(1e-3)
    for axis, lines in zip("xyz", grid, strict=True):
        model.GetGrid().SetLines(axis, lines)
    add_antenna(model, case, grid)
    places = add_port(model, case, grid, cell)
    solver = openEMS(NrTS=10**7, EndCriteria=1e-20, MaxTime=case["nanoseconds"] * 1e-9)
    solver.SetCSX(model)
    solver.SetGaussExcite(0.55e9 * case["band"][1], 0.55e9 * case["band"][1])
    solver.SetBoundaryCond([f"PML_{ABSORBER_CELLS}"] * 4 + ["PEC", f"PML_{ABSORBER_CELLS}"])
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        solver.Run(folder, numThreads=1)
        seconds = time.process_time() - start
        records = [np.loadtxt(Path(folder, f"current{index}"), comments="%") for index in range(len(places))]
    frequencies = np.linspace(*case["band"], 1901) * 1e9
    s11 = reflections(case, places, spectra(np.array(records), frequencies), frequencies)
    cells = int(np.prod([len(lines) for lines in grid]))
    answer(
        {
            "cells": cells,
            "seconds": seconds,
            "hz": list(frequencies),
            "re": list(s11.real),
            "im": list(s11.imag),
        }
    )


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), int(sys.argv[2]))
