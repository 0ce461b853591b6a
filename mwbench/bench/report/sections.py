"""The sections of a report, each from what a run holds."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from mwbench import __version__
from mwbench.bench.compare import Comparison, compare
from mwbench.bench.compare.comparison import COVERAGE
from mwbench.bench.compare.wording import MISSING, PAIR_CAPTION, PAIR_HEADS, hertz, number, pair_rows
from mwbench.bench.fit import Explanation, FitResult
from mwbench.bench.parameters import describe_value, leaves
from mwbench.bench.report import figures
from mwbench.bench.report.blocks import Headline, Plot, Section, Table, Tone
from mwbench.bench.runs import UNCALIBRATED, Run
from mwbench.bench.traces import Trace

_GREY = "Grey bands were flagged by the calibration."


def verdict_section(run: Run, comparison: Comparison) -> Section:
    tones: dict[bool | None, tuple[str, Tone]] = {
        True: ("PASS", "good"),
        False: ("FAIL", "bad"),
        None: ("Not judged", "plain"),
    }
    verdict, tone = tones[comparison.passed]
    met = f"{sum(check.passed for check in comparison.checks)} of {len(comparison.checks)} limits met"
    worst = f"{comparison.worst_error:.3g} at worst, at {hertz(comparison.worst_frequency, 4)}"
    rows = pair_rows(comparison.resonances)
    blocks: list[str | Table | Plot] = [" ".join(comparison.describe_errors())]
    if comparison.checks:
        checks = [(each.key, *each.texts(), "pass" if each.passed else "FAIL") for each in comparison.checks]
        blocks.append(Table(checks, ("Limit", "Allowed", "Found", "Result")))
    blocks.append(
        Table(rows, PAIR_HEADS, f"Resonances. {PAIR_CAPTION}") if rows else "No resonance was found."
    )
    return Section(
        "Verdict",
        [*blocks, " ".join(comparison.notes)],
        [*comparison.warnings, *(warning for model in run.models.values() for warning in model.warnings)],
        [
            Headline("Verdict", verdict, met if comparison.checks else "no limits are set", tone),
            Headline("Error vector, rms", f"{comparison.rms_error:.3g}", worst),
        ],
    )


def overlay_section(run: Run, fitted: FitResult | None) -> Section:
    measured, raw = run.measured, None if run.bench.kit is None else run.raw
    if measured is None:
        return Section("Measurement", ["The run stopped before it held a corrected sweep of the device."])
    reference = Trace.of_network(measured, (0, 0), next(iter(run.models.values()), None)).reference
    caption = f"The last of {run.sweep_count} sweeps. " * (run.sweep_count > 1) + f"{reference} {_GREY}"
    if measured.nports == 2:
        figure = figures.two_port_figure(_title(run, "Measured S-parameters"), measured, raw)
        return Section(
            "Measurement", [Plot("overlay", figure, caption + " The raw sweep is grey." * (raw is not None))]
        )
    model = fitted.model if fitted else None
    title = _title(run, "S11, measured and modelled" if run.models else "Measured S11")
    figure = figures.overlay_figure(title, measured, raw, run.uncertainty, run.models, model)
    caption += f" The blue band is {COVERAGE} standard uncertainties." * (run.uncertainty is not None)
    plots = [Plot("overlay", figure, caption)]
    if run.comparison is not None:
        after = None if model is None else compare(measured, model, limits=run.bench.limits)
        figure = figures.residual_figure(_title(run, "Error vector"), run.comparison, run.uncertainty, after)
        plots.append(Plot("residual", figure, "Grey bands were left out of the comparison."))
    return Section("Overlays and residuals" if run.models else "Measurement", plots)


def fit_section(outcome: Explanation | FitResult) -> Section:
    result = outcome.best if isinstance(outcome, Explanation) else outcome
    rows = []
    for key, row in result.to_document()["parameters"].items():
        errors = (
            describe_value(key, row[name], 2)
            for name in ("std", "std_scatter", "std_calibration", "std_model")
        )
        rows.append((key, describe_value(key, row["start"]), describe_value(key, row["value"]), *errors))
    heads = (
        "Parameter",
        "Design",
        "Fitted",
        "Standard error",
        "from scatter",
        "from calibration",
        "from the model",
    )
    blocks: list[str | Table | Plot] = [Table(rows, heads), result.describe_gain()]
    if len(rows) > 1:
        matrix = [
            (str(key), *(f"{value:+.3f}" for value in row)) for key, row in result.correlations.iterrows()
        ]
        blocks.append(Table(matrix, ("", *result.parameters), "Correlations."))
    key, _, value, std, *_ = rows[0]
    headline = Headline("Fitted", value, f"{key}, ± {std}")
    if isinstance(outcome, Explanation):
        heads_of_ranking = (
            "Parameter",
            "Best value",
            "Explains",
            "Change / usual tolerance",
            "Rms error left",
            "Basis",
        )
        ranking = [_ranking_row(row) for row in outcome.ranking.to_dict("records")]
        blocks = [
            outcome.conclusion,
            *blocks,
            Table(ranking, heads_of_ranking, "Each parameter, fitted alone."),
        ]
        headline = Headline("Likeliest cause", "None named", "see Fit")
        if outcome.cause is not None:
            headline = Headline(
                "Likeliest cause", key.rpartition(".")[2], f"{value} ± {std}; design {rows[0][1]}"
            )
    return Section("Fit", blocks, result.warnings, [headline])


def calibration_section(run: Run) -> Section:
    calibration = run.calibration
    if calibration is None:
        warning = (
            UNCALIBRATED if run.bench.kit is None else "the run stopped before its calibration was complete"
        )
        return Section("Calibration", [], [warning], [Headline("Calibration", "None", tone="bad")])
    diagnosis = calibration.diagnosis
    blocks: list[str | Table | Plot] = [diagnosis.summary]
    if calibration.line is not None:
        blocks.append(
            Plot(
                "calibration",
                figures.line_figure(_title(run, "The calibration's line"), calibration.line),
                _GREY,
            )
        )
    if diagnosis.figures:
        checks = [(name, number(value)) for name, value in diagnosis.figures.items()]
        blocks.append(Table(checks, caption="Checks, as medians over the points that are not flagged."))
    if (spread := run.full_uncertainty) is not None and not spread.flagged.all():
        sizes = {name: values[~spread.flagged, 0, 0] for name, values in spread.budget.items()}
        rows = [
            (name, number(float(np.median(each)), ".2g"), number(each.max(), ".2g"))
            for name, each in sizes.items()
        ]
        blocks.append(Table(rows, ("Source", "Median", "Largest"), "Standard uncertainty of S11."))
        blocks += spread.warnings
    detail = f"{calibration.kit.title}; {calibration.flagged.sum()} points flagged"
    headline = Headline(
        "Calibration",
        diagnosis.verdict.capitalize(),
        detail,
        "good" if diagnosis.verdict == "good" else "bad",
    )
    return Section("Calibration", blocks, [*diagnosis.findings, *calibration.warnings], [headline])


def radiometer_section(folder: Path) -> Section:
    from mwbench.bench.radiometer import summarize_folder, summary_figure

    summary = summarize_folder(folder)
    budget = [
        (row["source"], f"{row['std']:.2g} K", f"{row['share']:.0%}")
        for row in summary.budget.to_dict("records")
    ]
    blocks: list[str | Table | Plot] = [
        " ".join(summary.lines),
        Plot("radiometer", summary_figure(summary), "SIMULATED data." if summary.simulated else ""),
        Table(
            budget, ("Source", "Standard uncertainty", "Share"), "Budget of the mean brightness.", folded=True
        ),
    ]
    brightness = summary.brightness
    headline = Headline("Brightness", f"{brightness.value:.2f} K", f"± {brightness.std:.2g} K (1σ)")
    return Section("Radiometer", blocks, summary.warnings, [headline])


def setup_section(run: Run) -> Section:
    analyzer, bench = run.record["analyzer"], dict(run.record["bench"])
    identity, sweep = analyzer["identity"], analyzer["sweep"]
    instrument = [(name.capitalize(), str(value)) for name, value in identity.items() if name != "simulated"]
    instrument += [
        ("Resource", analyzer["resource"]),
        ("Sweep", f"{sweep['points']} points, {hertz(sweep['start_hz'], 9)} to {hertz(sweep['stop_hz'], 9)}"),
        ("IF bandwidth", hertz(sweep["if_bandwidth_hz"] or math.nan, 6)),
        ("Power", MISSING if sweep["power_dbm"] is None else f"{sweep['power_dbm']:g} dBm"),
        ("Averages", str(sweep["averages"] or MISSING)),
    ]
    blocks = [Table(instrument, caption="The analyzer, with its settings as read back.")]
    if "device" in bench:
        blocks.append(Table(_settings(bench.pop("device")), caption="The device, as designed."))
    if not run.simulated:
        bench.pop("simulation", None)
    blocks.append(Table(_settings(bench), caption="The kit and the rest of the bench file.", folded=True))
    return Section("Set-up", blocks, analyzer["warnings"])


def provenance_section(run: Run) -> Section:
    record = run.record
    facts = [
        ("Run", run.folder.resolve().name),
        ("Begun (UTC)", str(record["created_utc"])),
        ("Status", str(record["status"])),
        ("Data", "SIMULATED" if run.simulated else "measured on hardware"),
        ("Measured with", ", ".join(f"{name} {version}" for name, version in record["versions"].items())),
        ("Report written by", f"mwbench {__version__}"),
    ]
    facts += [
        (f"Model: {name}", f"estimated error of its resonances {100 * model.frequency_error:.2g} %")
        for name, model in run.models.items()
    ]
    files = [(name, str(entry["sha256"])) for name, entry in record["files"].items()]
    unfinished = [] if record["status"] == "complete" else ["the run is unfinished"]
    return Section(
        "Provenance",
        [Table(facts), Table(files, ("File", "SHA-256"), "The run's files.", folded=True)],
        unfinished,
    )


def _title(run: Run, text: str) -> str:
    """A plot may travel without its report, so it says itself if its data is simulated."""
    return f"{text} (SIMULATED)" if run.simulated else text


def _settings(table: Any) -> list[tuple[str, str]]:
    return [(key, str(value)) for key, value in leaves(table)]


def _ranking_row(row: dict[Any, Any]) -> tuple[str, ...]:
    key, basis = row["parameter"], "solved" if row["solved"] else "estimated"
    shown = f"{row['explained']:.1%}", f"{row['tolerances']:+.1f}", number(row["rms_error"])
    return key, describe_value(key, row["value"], 5), *shown, basis
