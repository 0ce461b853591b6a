"""The mixed-potential solver beside openEMS on `thick_probe`, and its cost as the unknowns grow tenfold.

`--full` adds the finest setting and a finer openEMS mesh. `--survey` only prints openEMS's peaks for the
other patches of the validation page.
"""

import json
import sys
import time
from dataclasses import replace

import numpy as np
import shapely
from peer import answer, has_module, run_script
from record import publish, table
from scipy.signal import find_peaks

from mwbench.bench.validation.mpie import SURVEY, THICK_PROBE, THICK_PROBE_PEAKS, nearest
from mwbench.core.progress import Monitor
from mwbench.models import solve
from mwbench.models.mpie.resolution import RESOLUTIONS
from mwbench.models.mpie.system import System

BAND = (3, 8)  # GHz
PEAKS = np.array(THICK_PROBE_PEAKS)
PEER_CELLS = (0.397, 0.265, 0.176)  # mm: these give the staircased pin its true electrical radius
REFINEMENTS = (1, 1.8, 2.9, 4.4)  # of the normal mesh's cells, along a side


def clocks():
    return np.array([time.process_time(), time.perf_counter()])


def errors(peaks):
    return ", ".join(f"{100 * (ours / true - 1):+.2f}" for ours, true in zip(peaks, PEAKS, strict=True))


def sweep_once(accuracy):
    """In a process of its own, so that nothing is warm and the peak memory is its own."""
    start = clocks()
    result = solve(THICK_PROBE, np.linspace(*BAND, 501) * 1e9, "mpie", accuracy=accuracy, cache=False)
    seconds, wall = clocks() - start
    peaks = [nearest(result, peak) for peak in PEAKS]
    answer({"seconds": seconds, "wall": wall, "peaks": peaks, **result.details})


def frequency_once(refinement):
    normal = RESOLUTIONS["normal"]
    resolution = replace(
        normal, per_wavelength=normal.per_wavelength * refinement, per_patch=normal.per_patch * refinement
    )
    start = clocks()
    system = System(THICK_PROBE, BAND[0] * 1e9, BAND[1] * 1e9, resolution, Monitor())
    system.solve(4e9)
    ready = clocks()
    system.solve(4.454e9)
    each = clocks() - ready
    answer({"unknowns": system.unknowns, "each": list(each), "set_up": list(ready - start - each)})


def ours(*arguments, threads=1):
    return run_script("mpie.py", *arguments, python=sys.executable, threads=threads)


def peer(device, band, cell):
    """The run, and its peaks of resistance as (GHz, ohm)."""
    metal, board, feed = shapely.orient_polygons(device.metal()), device.substrate, device.feed
    outline, *holes = (
        (1e3 * np.array(ring.coords[:-1])).tolist() for ring in (metal.exterior, *metal.interiors)
    )
    case = {
        "eps_r": board.eps_r,
        "loss_tangent": board.loss_tangent,
        "thickness": 1e3 * board.thickness,
        "air_gap": 1e3 * board.air_gap,
        "outline": outline,
        "holes": holes,
        "probe": [1e3 * feed.x, 1e3 * feed.y],
        "radius": 1e3 * feed.radius,
        "outer_radius": 1e3 * feed.aperture_radius,
        "symmetric": feed.y == 0,
        "margin": 25,
        "band": band,
        "nanoseconds": 2.2,
    }
    run = run_script("openems_probe.py", json.dumps(case), cell)
    hertz, resistance, reactance = (np.array(run.result[key]) for key in ("hz", "r", "x"))
    tops = find_peaks(resistance, prominence=5)[0]
    return run, [(hertz[top] / 1e9, complex(resistance[top], reactance[top])) for top in tops]


def side_by_side(full):
    ours("--sweep", "draft")  # This compiles the kernels, if they are not yet on disk.
    rows = []
    for accuracy in ("draft", "normal", "fine")[: 2 + full]:
        run = ours("--sweep", accuracy)
        size = f"{run.result['unknowns']} unknowns, {run.result['solves']} solves"
        rows.append([f"mwbench, {accuracy}", size, errors(run.result["peaks"]), run])
    notes = ["openEMS is not installed for the system Python, so it was not run."]
    if has_module():
        for cell in PEER_CELLS[1 : 2 + full]:
            run, found = peer(THICK_PROBE, BAND, cell)
            peaks = [min((at for at, _ in found), key=lambda at: abs(at - true)) for true in PEAKS]
            rows.append([f"openEMS, {cell} mm", f"{run.result['cells']:,} cells", errors(peaks), run])
        ratio = rows[2 + full][-1].cpu_seconds / rows[1][-1].cpu_seconds
        notes = [
            f"At the default setting mwbench's whole process takes 1/{ratio:.1f} of the CPU time of openEMS "
            f"at {PEER_CELLS[1]} mm; the target is a fifth at equal accuracy. openEMS solves half of the "
            "structure for 2.2 ns, and linear prediction continues its ringing."
        ]
    both = ours("--sweep", "normal", threads=2).result
    notes.append(
        f"On two threads the default sweep takes {both['wall']:.1f} s of wall time and "
        f"{both['seconds']:.1f} CPU s, against {rows[1][-1].result['wall']:.1f} s of wall time on one, "
        "start-up left out."
    )
    heads = ["Solver", "Size", "Three peaks off by (%)", "Whole process (CPU s)", "Peak memory (MB)"]
    cells = [[*words, f"{run.cpu_seconds:.1f}", f"{run.peak_bytes / 1e6:.0f}"] for *words, run in rows]
    return [table(heads, cells), *notes]


def growth():
    rows = []
    for refinement in REFINEMENTS:
        one, two = (ours("--frequency", refinement, threads=threads) for threads in (1, 2))
        seconds = one.result["set_up"][1], one.result["each"][1], two.result["each"][1]
        rows.append(
            [one.result["unknowns"], *(f"{each:.2f}" for each in seconds), f"{one.peak_bytes / 1e6:.0f}"]
        )
    heads = ["Unknowns", "Set-up (s)", "A frequency (s)", "On two threads (s)", "Peak memory (MB)"]
    return ["The same patch on finer and finer meshes, in wall time:", table(heads, rows)]


def survey():
    for name, case in SURVEY.items():
        for cell in case.cells:
            peaks = "; ".join(
                f"{at:.3f} GHz, {ohm:.1f} ohm" for at, ohm in peer(case.device, case.band, cell)[1]
            )
            print(f"{name}, cells of {cell} mm: {peaks}", flush=True)


def main():
    introduction = (
        "`thick_probe` from 3 to 8 GHz at 501 points, uncached, on one thread, with mwbench's error "
        "estimate included and its kernels already compiled. The peaks of resistance are taken against "
        "FDTD extrapolated to zero cell size, which is itself uncertain by 0.1, 0.4 and 0.3 %."
    )
    publish(__file__, "Probe-fed patch", introduction, *side_by_side("--full" in sys.argv), *growth())


if __name__ == "__main__":
    if "--sweep" in sys.argv:
        sweep_once(sys.argv[-1])
    elif "--frequency" in sys.argv:
        frequency_once(float(sys.argv[-1]))
    elif "--survey" in sys.argv:
        survey()
    else:
        main()
