"""Fits and the surrogate against known truths."""

import tempfile
from pathlib import Path

import numpy as np
import skrf

from mwbench.bench.config import Bench
from mwbench.bench.examples import example_folder
from mwbench.bench.fit import FitResult, explain, fit
from mwbench.bench.measuring import measure
from mwbench.bench.parameters import describe_value
from mwbench.bench.surrogate import Surrogate
from mwbench.bench.validation.markdown import table, verdict
from mwbench.bench.validation.spectral import BAND, WU
from mwbench.core.arrays import ComplexArray
from mwbench.core.errors import ModelError
from mwbench.core.files import Column, read_table
from mwbench.core.networks import make_network
from mwbench.core.progress import Monitor
from mwbench.models import solve

EPS = "substrate.eps_r"
_TRIALS = 200
_POINTS = 201
_DRAGS = (
    (EPS, 2.213),
    (EPS, 2.3),
    ("patch.length", 16.3e-3),
    ("patch.width", 12.2e-3),
    ("feed.offset", -2.9e-3),
)


def report(monitor: Monitor) -> str:
    heads = ("Data", "Start", "Truth", "Fitted eps_r", "Error from data", "Error from model", "Target")
    return "\n\n".join(
        [
            "## Fitting",
            "The demo's board is simulated by the solver that is fitted, so it checks the drivers, the "
            "calibration and the search. The FDTD data comes from another solver, so it checks the answer.",
            table(heads, [_demo(monitor.part(0, 0.3)), _other_solver(monitor.part(0.3, 0.5))]),
            f"The error from scatter against the true scatter of {_TRIALS} fits of eps_r (cavity model, "
            f"{_POINTS} points, simulated noise of 0.005 rms). The ratio is known to about 5 %.",
            _scatter(monitor.part(0.5, 0.7)),
            "The surrogate against a true spectral solve of `wu`, 1 to 20 GHz, as rms differences of S11.",
            _surrogate(monitor.part(0.7, 1)),
        ]
    )


def _demo(monitor: Monitor) -> tuple[str, ...]:
    bench = Bench.load(example_folder("wu") / "bench.toml")
    board = bench.simulated_board()
    with tempfile.TemporaryDirectory() as folder:
        run = measure(bench, Path(folder, "run"), progress=monitor.part(0, 0.4).report, cancel=monitor.cancel)
        measured, uncertainty = run.measured, run.uncertainty
    if measured is None or bench.device is None or board is None:
        raise ModelError("the example bench has lost its device or its kit")
    found = explain(measured, bench.device, uncertainty=uncertainty, progress=monitor.part(0.4, 1).report)
    truth, value = board.substrate.eps_r, found.best.device.substrate.eps_r
    target = (
        f"within 0.003, and named as the cause: {verdict(abs(value - truth) <= 0.003 and found.cause == EPS)}"
    )
    start = f"{bench.device.substrate.eps_r:g}"
    return "the demo, simulated", start, f"{truth:g}", *_figures(found.best), target


def _other_solver(monitor: Monitor) -> tuple[str, ...]:
    result = fit(
        _fdtd_sweep(), WU.with_values({EPS: 2.3}), [EPS], progress=monitor.report, cancel=monitor.cancel
    )
    met = abs(result.parameters[EPS].value - WU.substrate.eps_r) <= 0.025
    return (
        "`wu` by openEMS, 1 to 9 GHz",
        "2.3",
        f"{WU.substrate.eps_r:g}",
        *_figures(result),
        f"within 0.025: {verdict(met)}",
    )


def _figures(result: FitResult) -> tuple[str, ...]:
    (value, std), parts = next(iter(result.parameters.values())), result.budget.iloc[0]
    from_data = np.hypot(parts["std_scatter"], parts["std_calibration"])
    return f"{value:.4f} ± {std:.4f}", f"{from_data:.4f}", f"{parts['std_model']:.4f}"


def _fdtd_sweep() -> skrf.Network:
    columns = [Column("frequency", kind="frequency"), Column("wu_re"), Column("wu_im")]
    frequencies, real, imaginary = (
        read_table(Path(__file__).with_name("spectral_fdtd.csv"), columns).to_numpy().T
    )
    return make_network(frequencies, real + 1j * imaginary, line_impedance=True)


def _scatter(monitor: Monitor) -> str:
    clean, generator = solve(WU, np.linspace(5e9, 9e9, _POINTS), "cavity"), np.random.default_rng(0)
    rows, spans = [], (1, 5, 20)
    for index, span in enumerate(spans):
        values, errors = [], []
        for trial in range(_TRIALS):
            monitor.report((index + trial / _TRIALS) / len(spans), "fitting: scatter")
            white = generator.standard_normal((_POINTS + span - 1, 2)).view(complex)[:, 0]
            noise = 0.005 * np.convolve(white, np.ones(span) / np.sqrt(2 * span), mode="valid")
            noisy = make_network(clean.frequencies, clean.s11 + noise, line_impedance=True)
            result = fit(noisy, WU, [EPS], solver="cavity")
            values.append(result.parameters[EPS].value)
            errors.append(result.budget["std_scatter"].iloc[0])
        true, stated = float(np.std(values)), float(np.mean(errors))
        name = "white" if span == 1 else f"smooth over {span} points"
        rows.append((name, f"{true:.2g}", f"{stated:.2g}", f"{stated / true:.2f}"))
    return table(("Noise", "True scatter", "Stated", "Ratio"), rows)


def _surrogate(monitor: Monitor) -> str:
    solved, rows = solve(WU, BAND, "spectral", cancel=monitor.cancel), []
    for index, (key, value) in enumerate(_DRAGS):
        monitor.report(index / len(_DRAGS), f"fitting: surrogate for {key}")
        device, surrogate = WU.with_values({key: value}), Surrogate(solved)
        true = solve(device, BAND, "spectral", cancel=monitor.cancel).s11
        at_once = surrogate.predict(device)
        surrogate.refine([key], cancel=monitor.cancel)
        curves = (solved, at_once, surrogate.predict(device))
        errors = ("none" if curve is None else f"{_rms(curve.s11 - true):.3f}" for curve in curves)
        rows.append((f"`{key}` to {describe_value(key, value)}", *errors))
    return table(("Drag", "The curve moves by", "Error at once", "Error once refined"), rows)


def _rms(values: ComplexArray) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))
