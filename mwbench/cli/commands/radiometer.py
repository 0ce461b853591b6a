"""`mwbench radiometer`: calibrate, log, reprocess, and what follows from a log or a spectrum."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mwbench.cli.console import JsonOption, note, print_json, progress_bar, warn
from mwbench.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from mwbench.bench.radiometer import Radiometer, RadiometerSetup, RadiometerSummary
    from mwbench.core.progress import Progress

BenchArgument = Annotated[Path, typer.Argument(metavar="BENCH.toml", help="It needs a [radiometer] table.")]
LogArgument = Annotated[Path, typer.Argument(metavar="LOG.csv", help="From `mwbench radiometer log`.")]
NewFileOption = Annotated[Path, typer.Option("--out", metavar="FILE", help="A new file.")]
TableOption = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="A new .csv or .json file.")]
PlotOption = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="A .png, .svg or .pdf file.")]
CalibrationOption = Annotated[
    Path | None, typer.Option("--calibration", metavar="FILE", help="From `mwbench radiometer calibrate`.")
]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Calibrate a radiometer, log brightness, and reprocess.",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    for command in (calibrate, log, reprocess, summary, allan, emissivity, invert):
        group.command()(command)
    app.add_typer(group, name="radiometer")


def calibrate(bench: BenchArgument, out: NewFileOption, as_json: JsonOption = False) -> None:
    """Look at the loads, and save the calibration as JSON."""
    from mwbench.bench.radiometer.logfile import refuse_existing
    from mwbench.bench.radiometer.summary import calibration_figures, describe_calibration
    from mwbench.calibration.radiometer import save_calibration

    refuse_existing(out)
    with _connect(_setup(bench)) as radiometer:
        calibration = radiometer.calibrate(progress=_step_notes())
    save_calibration(calibration, out)
    warn(calibration.warnings)
    if as_json:
        print_json(calibration_figures(calibration) | {"warnings": calibration.warnings})
    else:
        print(describe_calibration(calibration))


def log(
    bench: BenchArgument,
    out: NewFileOption,
    calibration: CalibrationOption = None,
    samples: Annotated[int | None, typer.Option("--samples", min=1, help="Stop after this many.")] = None,
    duration: Annotated[str | None, typer.Option("--duration", help='Stop after, say, "10 min".')] = None,
    allow_stale: Annotated[bool, typer.Option("--allow-stale", help="Use an expired calibration.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Log the scene's brightness as CSV, until Ctrl-C or a limit. With no --calibration, calibrate first."""
    from mwbench.bench.radiometer import log_brightness, summarize_log
    from mwbench.bench.radiometer.logfile import record_path, refuse_existing
    from mwbench.bench.radiometer.procedure import Step
    from mwbench.calibration.radiometer import load_calibration
    from mwbench.core.units import parse_quantity

    seconds = None if duration is None else parse_quantity(duration, "time")
    if seconds is not None and seconds <= 0:
        raise InputError(f"the duration must be above zero, not {duration}")
    refuse_existing(out, record_path(out))
    saved = None if calibration is None else load_calibration(calibration)
    endless = samples is None and seconds is None
    with _connect(_setup(bench)) as radiometer:
        made = saved or radiometer.calibrate(progress=_step_notes())
        used = radiometer.adopt(made, allow_stale=allow_stale)
        warn(used.warnings)
        if endless and radiometer.laboratory:
            radiometer.laboratory.run_in_real_time()
        radiometer.select(Step("scene"))  # Any prompt comes before the progress bar.
        note(f"Logging to {out}; Ctrl-C stops.")
        try:
            with progress_bar() as progress:
                log_brightness(
                    radiometer,
                    used,
                    out,
                    samples=samples,
                    duration=seconds,
                    allow_stale=True,  # Judged above, before the operator was kept waiting.
                    on_warning=lambda warning: warn([warning]),
                    progress=None if endless else progress,
                )
        except KeyboardInterrupt:
            note(f"Stopped; every finished sample is in {out}.")
            if not endless:
                raise
    _print_summary(summarize_log(out), as_json, said=used.warnings)


def reprocess(
    file: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="A log, or a Radiometrics level-0 file.")
    ],
    out: NewFileOption,
    calibration: CalibrationOption = None,
    bench: Annotated[
        Path | None, typer.Option("--bench", metavar="BENCH.toml", help="Use its loads, feed and scene.")
    ] = None,
    tip: Annotated[
        Path | None, typer.Option("--tip", metavar="FILE", help="Radiometrics: the instrument's tip file.")
    ] = None,
    tips_out: Annotated[
        Path | None,
        typer.Option("--tips-out", metavar="FILE", help="Radiometrics: write the tipping results."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compute brightness again from raw readings."""
    from mwbench.bench.radiometer import reprocess_log, summarize_log
    from mwbench.calibration.radiometer import load_calibration
    from mwbench.calibration.radiometer.level0 import is_level0

    if is_level0(file):
        if calibration or bench:
            raise InputError(
                "a Radiometrics file holds its own calibration: leave out --calibration and --bench"
            )
        _reprocess_level0(file, out, tip, tips_out, as_json)
        return
    if tip or tips_out:
        raise InputError(f"--tip and --tips-out are for Radiometrics level-0 files, and {file} is not one")
    saved = None if calibration is None else load_calibration(calibration)
    setup = None if bench is None else _setup(bench)
    with progress_bar() as progress:
        warn(reprocess_log(file, out, calibration=saved, setup=setup, progress=progress).warnings)
    _print_summary(summarize_log(out), as_json)


def summary(file: LogArgument, plot: PlotOption = None, as_json: JsonOption = False) -> None:
    """The mean brightness and its budget, against the model."""
    from mwbench.bench.radiometer import summarize_log

    result = summarize_log(file)
    if plot:
        from mwbench.bench.radiometer.figures import summary_figure, write_plot

        write_plot(summary_figure(result), plot)
    _print_summary(result, as_json)


def allan(
    file: LogArgument, out: TableOption = None, plot: PlotOption = None, as_json: JsonOption = False
) -> None:
    """The Allan deviation of a log, and the best integration time."""
    from mwbench.bench.radiometer import read_log
    from mwbench.bench.radiometer.summary import allan_of_log, describe_allan
    from mwbench.core.networks import SIMULATED_NOTE

    logged = read_log(file)
    result = allan_of_log(logged)
    labels = [SIMULATED_NOTE] if logged.simulated else []
    _write(result.table, out, labels)
    if plot:
        from mwbench.bench.radiometer.figures import allan_figure, write_plot

        write_plot(allan_figure(result, simulated=logged.simulated), plot)
    document = {
        "simulated": logged.simulated,
        "best_integration_time_s": result.best_time,
        "drift_seen": result.drift_seen,
    }
    lines = [
        *labels,
        result.table.to_string(index=False, float_format="{:.4g}".format),
        describe_allan(result),
    ]
    _report(
        lines,
        document | {"results": result.table.to_dict("records")},
        [*logged.warnings, *result.warnings],
        as_json,
    )


def emissivity(
    files: Annotated[list[Path], typer.Argument(metavar="LOG.csv...", help="Logs of a heated target.")],
    out: TableOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """A target's emissivity from its brightness, beside the model's."""
    from mwbench.bench.radiometer import compare_emissivity

    result = compare_emissivity(files)
    _write(result.table, out)
    if plot:
        from mwbench.bench.radiometer.figures import emissivity_figure, write_plot

        write_plot(emissivity_figure(result), plot)
    _report(result.lines, {"results": result.table.to_dict("records")}, result.warnings, as_json)


def invert(
    spectrum: Annotated[Path, typer.Argument(help="A table: frequency (with its unit), power_w_per_hz.")],
    temperatures: Annotated[str, typer.Option("--temperatures", metavar="100K:900K:81", help="The grid.")],
    noise: Annotated[
        float | None, typer.Option("--noise", help="0.001 is 0.1 %. Default: estimated.")
    ] = None,
    order: Annotated[int, typer.Option("--order", help="Of the smoothing operator: 0, 1 or 2.")] = 2,
    allow_negative: Annotated[bool, typer.Option("--allow-negative", help="Drop the bound a >= 0.")] = False,
    regularization: Annotated[float | None, typer.Option("--lambda", help="Default: automatic.")] = None,
    per_steradian: Annotated[bool, typer.Option("--per-steradian", help="The power is in W/Hz/sr.")] = False,
    out: TableOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """A black source's temperatures from its power spectrum."""
    from mwbench.bench.radiometer.spectra import describe_inversion, invert_file, parse_temperatures

    result = invert_file(
        spectrum,
        parse_temperatures(temperatures),
        per_steradian=per_steradian,
        relative_noise=noise,
        order=order,
        nonnegative=not allow_negative,
        regularization=regularization,
    )
    lines = describe_inversion(result)
    _write(result.table, out, [*lines, *result.warnings])
    if plot:
        from mwbench.bench.radiometer.figures import distribution_figure, write_plot

        write_plot(distribution_figure(result), plot)
    figures = {name: value for name, value in vars(result).items() if isinstance(value, float | bool)}
    _report(lines, figures | {"results": result.table.to_dict("records")}, result.warnings, as_json)


def _setup(path: Path) -> "RadiometerSetup":
    from mwbench.bench.config import Bench

    if (setup := Bench.load(path).radiometer) is None:
        raise InputError(f"{path} has no [radiometer] table; `mwbench init radiometer` copies an example")
    return setup


def _connect(setup: "RadiometerSetup") -> "Radiometer":
    from mwbench.bench.radiometer import Radiometer

    with progress_bar() as progress:
        radiometer = Radiometer(setup, progress=progress)
    note(radiometer.describe())
    return radiometer


def _step_notes() -> "Progress":
    """A line for each step: a bar would draw over the operator's prompts."""
    said: set[str] = set()

    def say(_fraction: float, step: str) -> None:
        if step not in said:
            said.add(step)
            note(step)

    return say


def _reprocess_level0(file: Path, out: Path, tip: Path | None, tips_out: Path | None, as_json: bool) -> None:
    from mwbench.bench.radiometer.logfile import refuse_existing
    from mwbench.calibration.radiometer import reprocess_radiometrics

    refuse_existing(*filter(None, (out, tips_out)))
    result = reprocess_radiometrics(file, tip_file=tip)
    _write(result.brightness, out)
    _write(result.tips, tips_out)
    values, tips, budget = len(result.brightness), result.tips["time_utc"].nunique(), result.estimate.budget()
    lines = [
        f"{values:,} brightness temperatures and {tips:,} tipping curves.",
        *_budget_lines(budget),
        "The file states no uncertainties: those of the diode and the blackbody are assumed.",
    ]
    _report(
        lines, {"values": values, "tips": tips, "budget": budget.to_dict("records")}, result.warnings, as_json
    )


def _print_summary(result: "RadiometerSummary", as_json: bool, said: Sequence[str] = ()) -> None:
    warn(warning for warning in result.warnings if warning not in said)
    if as_json:
        print_json(result.to_document())
    else:
        print(*result.lines, *_budget_lines(result.budget), sep="\n")


def _budget_lines(budget: "pd.DataFrame") -> list[str]:
    rows = [f"  {source:<26}{std:9.4f} K{share:6.0%}" for source, std, share in budget.to_numpy().tolist()]
    return ["Budget (standard uncertainty, share of the variance):", *rows]


def _write(table: "pd.DataFrame", path: Path | None, comments: Sequence[str] = ()) -> None:
    from mwbench.bench.radiometer.logfile import refuse_existing
    from mwbench.core.files import write_table

    if path is not None:
        refuse_existing(path)
        write_table(table, path, comments=comments)


def _report(lines: Sequence[str], document: dict[str, Any], warnings: Sequence[str], as_json: bool) -> None:
    warn(warnings)
    if as_json:
        print_json(document | {"warnings": warnings})
    else:
        print(*lines, sep="\n")
