"""De-embedding many files with one calibration. A bad file is reported, and does not stop the rest."""

import glob
import re
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

import numpy as np
import skrf

from mwbench.calibration.calibration import Calibration
from mwbench.calibration.outputs import MARK, OutputFolder
from mwbench.calibration.read_ahead import Parsed, parse, read_ahead
from mwbench.calibration.readings import files_of
from mwbench.calibration.time_view import time_domain, time_gate
from mwbench.core.atomic import write_atomic
from mwbench.core.errors import InputError, MwbenchError
from mwbench.core.files import read_network, write_table, write_touchstone
from mwbench.core.networks import SIMULATED_NOTE, labels_of
from mwbench.core.progress import Monitor, Progress

if TYPE_CHECKING:
    import pandas as pd

_MANY_FILES = 200
_SWEEP_SUFFIX = re.compile(r"\.(s\d+p|ts|cti|citi|csv)", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class DeembedOptions:
    port: int | None = None  # of one-port files
    interpolate: bool = False
    gate: tuple[float, float] | None = None  # seconds, applied after the correction
    uncertainty: bool = False  # also write NAME.sNp.uncertainty.csv
    time_domain: bool = False  # also write NAME.sNp.time.csv
    plot: bool = False  # also write NAME.sNp.png and line.png
    fixture: bool = False  # also write fixture1.s2p and fixture2.s2p
    overwrite: bool = False  # replace files that are not earlier results; never inputs

    def __post_init__(self) -> None:
        if (self.uncertainty or self.plot) and self.gate:
            raise InputError("uncertainties, and so plots, are not carried through a time gate")


@dataclass(frozen=True)
class FileResult:
    """What came of one input, or, with no `source`, of the calibration itself."""

    source: Path | None
    written: tuple[Path, ...]
    warnings: tuple[str, ...]
    error: str | None


def deembed_files(
    calibration: Calibration,
    files: Sequence[str | PathLike[str]],
    out: str | PathLike[str],
    *,
    options: DeembedOptions | None = None,
    turned: Sequence[str | PathLike[str]] = (),
    workers: int = 0,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> list[FileResult]:
    """Write out/<stem>.sNp for each file, folder's sweeps or wildcard's matches; then line.csv.

    `turned` holds, for a one-path calibration, the sweep of each device turned round, in the same order.
    `workers` processes parse a large folder ahead; a script then needs `if __name__ == "__main__"`.
    """
    kit_files = files_of(calibration.kit)
    sources, partners = _expand(files, kit_files), _expand(turned, kit_files)
    if partners and len(partners) != len(sources):
        raise InputError(
            f"there are {len(sources)} files but {len(partners)} turned sweeps: give one for each"
        )
    options = options or DeembedOptions()
    folder = OutputFolder(Path(out), [*sources, *partners, *kit_files], overwrite=options.overwrite)
    monitor, results = Monitor(progress, cancel), []
    # Starting a process costs as much as reading a hundred files.
    with closing(read_ahead(sources, workers if len(sources) >= _MANY_FILES else 0)) as ahead:
        for index, (source, parsed) in enumerate(zip(sources, ahead, strict=True)):
            monitor.report(index / len(sources), source.name)
            task = _Task(calibration, folder, options)
            results.append(task.run(source, partners[index] if partners else None, parsed))
    return [*results, _Task(calibration, folder, options).run()]


def _expand(names: Iterable[str | PathLike[str]], kit_files: list[Path]) -> list[Path]:
    """Windows leaves wildcards to the program, and its command line is too short for a large folder."""
    standards, paths = {path.resolve() for path in kit_files}, []
    for path in map(Path, names):
        if path.is_dir():
            sweeps = [each for each in sorted(path.iterdir()) if _SWEEP_SUFFIX.fullmatch(each.suffix)]
            if not (devices := [each for each in sweeps if each.resolve() not in standards]):
                raise InputError(f"the folder {path} holds no sweeps of devices")
            paths += devices
        else:
            matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
            paths += [Path(match) for match in matches] or [path]
    return list(dict.fromkeys(paths))


class _Task:
    """The results of one input, or of the calibration itself."""

    def __init__(self, calibration: Calibration, folder: OutputFolder, options: DeembedOptions) -> None:
        self._calibration, self._folder, self._options = calibration, folder, options
        self._written: list[Path] = []
        self._notes: list[str] = []

    def run(
        self, source: Path | None = None, partner: Path | None = None, parsed: Parsed | None = None
    ) -> FileResult:
        error = None
        try:
            if source is None:
                self._write_calibration()
            else:
                self._write_device(source, partner, parsed or parse(source))
        except (MwbenchError, OSError) as fault:
            error = str(fault) if source is None or str(source) in str(fault) else f"{source}: {fault}"
        return FileResult(source, tuple(self._written), tuple(self._notes), error)

    def _write_device(self, source: Path, partner: Path | None, parsed: Parsed) -> None:
        calibration, options = self._calibration, self._options
        raw, self._notes = parsed
        turned = read_network(partner, notes=self._notes) if partner else None
        corrected = calibration.apply(raw, port=options.port, turned=turned, interpolate=options.interpolate)
        if options.gate:
            corrected = time_gate(corrected, *options.gate)
        if labels_of(raw).plane == calibration.plane:
            self._notes.append(f"{source} says that it has been corrected already.")
        path = self._write_network(corrected, source.stem, f"Raw sweep: {source.name}")
        if path.stem != source.stem:
            self._notes.append(f"Another input has the same name, so {source} was written to {path}.")
        simulated = labels_of(corrected).simulated
        if options.time_domain:
            self._write_table(time_domain(corrected), path.name, ".time.csv", simulated)
        if options.uncertainty or options.plot:
            uncertainty = calibration.uncertainty(raw, port=options.port, turned=turned)
            self._notes += uncertainty.warnings
            if options.uncertainty:
                table = uncertainty.table(covariance=True)
                self._write_table(table, path.name, ".uncertainty.csv", simulated, *uncertainty.warnings)
            if options.plot:
                from mwbench.calibration import plots  # Matplotlib is slow to import.

                figure = plots.sweep_figure(uncertainty, self._title(source.name, simulated))
                self._write_picture(plots.png_of(figure, MARK), path.name)

    def _write_calibration(self) -> None:
        calibration, options = self._calibration, self._options
        for port in calibration.kit.ports if options.fixture else ():
            self._write_network(calibration.fixture(port), f"fixture{port}", f"The error box of port {port}")
        if (line := calibration.line) is None:
            return
        if options.uncertainty or options.plot:
            line = _with_uncertainty(calibration, line)
        self._write_table(line, "line", ".csv", calibration.simulated)
        if options.plot:
            from mwbench.calibration import plots  # Matplotlib is slow to import.

            figure = plots.line_figure(line, self._title("The line", calibration.simulated))
            self._write_picture(plots.png_of(figure, MARK), "line")

    def _title(self, subject: str, simulated: bool) -> str:
        return f"{'SIMULATED: ' * simulated}{subject}, by {self._calibration.kit.title}"

    def _write_network(self, network: skrf.Network, stem: str, origin: str) -> Path:
        path = self._folder.claim(stem, f".s{network.nports}p")
        write_touchstone(network, path, comments=[MARK, origin, self._calibration.diagnosis.summary])
        self._written.append(path)
        return path

    def _write_table(
        self, table: "pd.DataFrame", stem: str, suffix: str, simulated: bool, *notes: str
    ) -> None:
        path = self._folder.claim(stem, suffix)
        comments = [
            MARK,
            *[SIMULATED_NOTE] * simulated,
            f"Reference plane: {self._calibration.plane}",
            *notes,
        ]
        write_table(table, path, comments=comments)
        self._written.append(path)

    def _write_picture(self, png: bytes, stem: str) -> None:
        path = self._folder.claim(stem, ".png")
        write_atomic(path, png)
        self._written.append(path)


def _with_uncertainty(calibration: Calibration, line: "pd.DataFrame") -> "pd.DataFrame":
    table = calibration.uncertainty(calibration.measurements["thru"]).table()
    # To first order in the loss, alpha = -beta im(eps_eff) / (2 re(eps_eff)).
    loss = 10 / np.log(10) * line["beta_rad_per_m"] * table["u_eps_eff_im"] / line["eps_eff"]
    return line.join(table.filter(like="u_eps_eff")).assign(u_loss_db_per_m=loss.abs())
