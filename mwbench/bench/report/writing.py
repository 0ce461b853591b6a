"""Gathering a run's sections, and writing the page and its plots."""

import base64
from importlib import resources
from os import PathLike
from pathlib import Path
from threading import Event

import jinja2

from mwbench.bench.fit import Explanation, FitResult, explain
from mwbench.bench.plotting import save_figure
from mwbench.bench.report import sections
from mwbench.bench.report.blocks import Plot, Section, Table
from mwbench.bench.runs import Run, open_run
from mwbench.core.atomic import write_atomic
from mwbench.core.errors import CancelledError, InputError, MwbenchError
from mwbench.core.progress import Monitor, Progress

_SIGNATURE = b'<meta name="generator" content="mwbench">'
_SIGNATURE_WITHIN = 400  # bytes from the start of a report


def write_report(
    run_folder: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    fit: Explanation | FitResult | bool = True,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Path:
    """Write `out` (by default report.html in the run), and its plots in a folder named after it.

    `fit` is a fit to show; True runs `explain` for one, and False leaves it out.
    An earlier report is replaced, and no other file is.
    """
    monitor, run = Monitor(progress, cancel), open_run(run_folder)
    page = run.folder / "report.html" if out is None else Path(out)
    _require_replaceable(page)
    parts = _sections(run, fit, monitor.part(0, 0.7))
    plots = [block for part in parts for block in part.blocks if isinstance(block, Plot)]
    pictures = {}
    for index, plot in enumerate(plots):
        monitor.report(0.7 + 0.3 * index / len(plots), "drawing")
        drawn = save_figure(plot.figure, page.with_name(f"{page.stem}-plots"), plot.name)
        pictures[plot.name] = base64.b64encode(drawn["svg"]).decode("ascii")
    write_atomic(page, _render(run, parts, pictures))
    monitor.report(1.0, "written")
    return page


def _require_replaceable(page: Path) -> None:
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a report's name must end in .html, unlike {page}")
    if page.exists():
        with page.open("rb") as stream:
            if _SIGNATURE not in stream.read(_SIGNATURE_WITHIN):
                raise InputError(f"{page} exists already and is not a report of mwbench: name another file")


def _sections(run: Run, fit: Explanation | FitResult | bool, monitor: Monitor) -> list[Section]:
    """Results first, then what they rest on."""
    outcome, fit_parts = (None if isinstance(fit, bool) else fit), []
    if fit is True:
        try:
            outcome = _explained(run, monitor)
        except CancelledError:
            raise
        except MwbenchError as error:
            fit_parts = [Section("Fit", [], [f"no fit could be made: {error}"])]
    if outcome is not None:
        fit_parts = [sections.fit_section(outcome)]
    parts = [] if run.comparison is None else [sections.verdict_section(run, run.comparison)]
    parts.append(sections.overlay_section(run, outcome.best if isinstance(outcome, Explanation) else outcome))
    parts += [*fit_parts, sections.calibration_section(run)]
    if (radiometer := run.folder / "radiometer").is_dir():
        try:
            parts.append(sections.radiometer_section(radiometer))
        except MwbenchError as error:
            parts.append(Section("Radiometer", [], [f"its results cannot be shown: {error}"]))
    return [*parts, sections.setup_section(run), sections.provenance_section(run)]


def _explained(run: Run, monitor: Monitor) -> Explanation | None:
    if run.measured is None or run.bench.device is None or run.comparison is None:
        return None
    return explain(
        run.measured,
        run.bench.device,
        solver=run.bench.solvers()[0],
        accuracy=run.bench.model.accuracy,
        uncertainty=run.uncertainty,
        progress=monitor.report,
        cancel=monitor.cancel,
    )


def _render(run: Run, parts: list[Section], pictures: dict[str, str]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.tests |= {
        "table": lambda block: isinstance(block, Table),
        "plot": lambda block: isinstance(block, Plot),
    }
    template = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    # A warning is shown once, in the first section that has it.
    seen: set[str] = set()
    warnings = []
    for part in parts:
        warnings.append([text for text in dict.fromkeys(part.warnings) if text not in seen])
        seen.update(part.warnings)
    return environment.from_string(template).render(
        title=run.bench.title or run.folder.resolve().name,
        begun=str(run.record["created_utc"])[:16].replace("T", " "),
        simulated=run.simulated,
        sections=list(zip(parts, warnings, strict=True)),
        headlines=[headline for part in parts for headline in part.headlines],
        warning_count=len(seen),
        pictures=pictures,
    )
