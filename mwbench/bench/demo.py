"""The whole job on simulated instruments."""

from collections.abc import Callable
from pathlib import Path

from mwbench.bench import radiometer
from mwbench.bench.config import Bench
from mwbench.bench.examples import example_folder
from mwbench.bench.fit import explain
from mwbench.bench.measuring import measure
from mwbench.bench.report import write_report
from mwbench.bench.runs import describe_run
from mwbench.core.errors import MwbenchError
from mwbench.core.progress import Monitor, Progress


def run_demo(folder: Path, say: Callable[[str], None], progress: Progress | None = None) -> Bench:
    """Make a run in `folder`, telling `say` of each step, and return the bench that was used."""
    monitor = Monitor(progress)
    bench = Bench.load(example_folder() / "bench.toml")

    def tell(heading: str, lines: list[str]) -> None:
        say("\n  ".join([f"\n{heading}", *lines]))

    say(f"{bench.title} on SIMULATED instruments. The design has eps_r 2.2; the simulated board does not.")
    run = measure(bench, folder, progress=monitor.part(0, 0.4).report)
    if run.measured is None or run.comparison is None or bench.device is None:
        raise MwbenchError("the example bench has lost its device or its kit")
    tell(
        "1. Calibrate, measure and de-embed",
        [*describe_run(run), *(f"Warning: {each}" for each in run.warnings)],
    )
    tell("2. Compare with the model", run.comparison.summary())
    explanation = explain(
        run.measured,
        bench.device,
        solver=bench.solvers()[0],
        uncertainty=run.uncertainty,
        progress=monitor.part(0.4, 0.8).report,
    )
    tell(
        "3. Explain the difference",
        [*explanation.summary(), *(f"Warning: {each}" for each in explanation.warnings)],
    )
    setup = radiometer.example_setup()
    summary = radiometer.run_demo(setup, folder / "radiometer", progress=monitor.part(0.8, 0.9).report)
    tell("4. Calibrate the radiometer and log a heated target", list(summary.lines))
    monitor.report(0.9, "writing the report")
    say(f"\nReport: {write_report(folder, fit=explanation)}")
    return bench.model_copy(update={"radiometer": setup})
