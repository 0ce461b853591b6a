"""The layout of a run on disk, and adding to it so that a crash at any moment loses nothing finished.

    run.json                   the record: format version, instrument, bench, versions, checksums
    raw/                       standards, switch terms and device-0001 ..., exactly as measured
    inputs/                    copies of the files that the bench names
    corrected/, model/, ...    what was computed from those

A file is always in place before run.json lists it, so a reader takes the raw folder as the truth.
"""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd
import skrf

from mwbench.bench.config import MAX_SWEEPS, Bench
from mwbench.bench.run_record import checksum, new_record, now, read_record, versions
from mwbench.bench.standards import raw_standards_of
from mwbench.calibration import Calibration
from mwbench.core.atomic import write_atomic
from mwbench.core.documents import to_json
from mwbench.core.errors import FileFormatError, InputError, LimitError
from mwbench.core.files import touchstone_text, write_table
from mwbench.core.networks import SIMULATED_NOTE, labels_of

RECORD = "run.json"
RECALLED = "inputs/calibration.npz"
DEVICE_PREFIX = "device-"
TURNED = f"{DEVICE_PREFIX}turned"
_RESULTS = (
    "corrected/*.s[12]p",
    "uncertainty/*.csv",
    "model/*.s1p",
    "model/*.json",
    "line.csv",
    "calibration.npz",
    "comparison.json",
)


def require_unused(folder: str | PathLike[str]) -> None:
    folder = Path(folder)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already, and a run is never overwritten: name another folder")


class RunFolder:
    """A run's folder and its record."""

    def __init__(self, path: Path, record: dict[str, Any]) -> None:
        self.path = path
        self.record = record
        self._unlisted = False
        self._sweeps = max(
            (int(file.stem.removeprefix(DEVICE_PREFIX)) for file in self.sweep_files()), default=0
        )

    @classmethod
    def create(
        cls,
        path: str | PathLike[str],
        bench: Bench,
        analyzer: Mapping[str, Any],
        recalled: Calibration | None = None,
    ) -> Self:
        """`analyzer` is what `Station.describe` gives; `recalled` is a calibration measured elsewhere."""
        require_unused(path)
        record = new_record(analyzer)
        folder = cls(Path(path), record)
        bench = _storable(bench)
        record["bench"] = folder._with_inputs_copied(bench.to_table(), bench.model_dump(exclude_none=True))
        if recalled is not None:
            # Kept whole: the files that defined its standards may have changed or gone since.
            folder.add_calibration(RECALLED, recalled, recalled.sweep)
            folder.add_standards_of(recalled)
        folder.save_record()
        return folder

    @classmethod
    def open(cls, path: str | PathLike[str]) -> Self:
        """`path` is the folder or its run.json."""
        path = Path(path)
        path = path.parent if path.name == RECORD else path
        if not (path / RECORD).is_file():
            raise InputError(f"{path} is not a run: it holds no {RECORD}")
        return cls(path, read_record(path / RECORD))

    def raw_files(self) -> list[Path]:
        return sorted((self.path / "raw").glob("[!.]*.s[12]p"))

    def sweep_files(self) -> list[Path]:
        return sorted((self.path / "raw").glob(f"{DEVICE_PREFIX}{'[0-9]' * 4}.s[12]p"))

    def add_standard(self, name: str, network: skrf.Network) -> None:
        """A standard that is measured again keeps its earlier sweep, in raw/replaced."""
        relative = f"raw/{name}.s{network.nports}p"
        earlier = self.path / relative
        if earlier.exists():
            count = len(list((self.path / "raw" / "replaced").glob("*")))
            self._put(f"raw/replaced/{count + 1}-{earlier.name}", earlier.read_bytes())
            # Unlisted while it changes, so that a crash cannot leave a wrong checksum behind.
            self.record["files"].pop(relative, None)
            self.save_record()
        self._add_raw(relative, network)

    def add_standards_of(self, calibration: Calibration) -> None:
        for name, network in raw_standards_of(calibration).items():
            self.add_standard(name, network)

    def add_sweep(self, network: skrf.Network) -> int:
        """Store a raw sweep of the device, and return its number."""
        if self._sweeps >= MAX_SWEEPS:
            raise LimitError(f"a run holds at most {MAX_SWEEPS:,} sweeps: start another")
        self._add_raw(f"raw/{DEVICE_PREFIX}{self._sweeps + 1:04d}.s{network.nports}p", network)
        self._sweeps += 1
        return self._sweeps

    def add_result(self, relative: str, text: str) -> None:
        """Store something computed, unless it is there already. `list_results` puts it in the record."""
        if not (self.path / relative).exists():
            self._put(relative, text.encode())

    def add_network(self, relative: str, network: skrf.Network) -> None:
        if not (self.path / relative).exists():
            self.add_result(relative, touchstone_text(network))

    def add_table(self, relative: str, table: pd.DataFrame, notes: Sequence[str] = ()) -> None:
        if not (file := self.path / relative).exists():
            write_table(table, file, comments=[*[SIMULATED_NOTE] * self.record["simulated"], *notes])
            self._list(relative, file.read_bytes())

    def add_calibration(
        self, relative: str, calibration: Calibration, setup: Mapping[str, Any] | None
    ) -> None:
        if not (file := self.path / relative).exists():
            calibration.save(file, sweep=setup)
            self._list(relative, file.read_bytes())

    def list_results(self) -> None:
        if self._unlisted:
            self.save_record()

    def discard_results(self) -> None:
        """Remove what was computed from an unfinished run, since further sweeps would outdate it."""
        for pattern in _RESULTS:
            for file in self.path.glob(pattern):
                self.record["files"].pop(file.relative_to(self.path).as_posix(), None)
                file.unlink()
        self.save_record()

    def copy_raw_data(self, path: str | PathLike[str]) -> Self:
        """A new run with this one's measurements and inputs, and none of its results."""
        require_unused(path)
        copy = type(self)(Path(path), {**self.record, "files": {}, "recomputed_with": versions()})
        for part in ("raw", "inputs", "radiometer"):
            for file in (each for each in (self.path / part).rglob("[!.]*") if each.is_file()):
                relative = file.relative_to(self.path).as_posix()
                write_atomic(copy.path / relative, self.verified(file).read_bytes())
                if relative in self.record["files"]:
                    copy.record["files"][relative] = self.record["files"][relative]
        copy.save_record()
        return copy

    def changed_table(self, bench: Bench) -> str | None:
        """The first table of `bench` that would make the rest of this run unlike its beginning."""
        now = _storable(bench)
        then = Bench.from_table(self.record["bench"], self.path)
        for key in ("kit", "measurement", "device", "model", "limits"):
            if _comparable(now.model_dump()[key]) != _comparable(then.model_dump()[key]):
                return key
        return None

    def save_record(self, **changes: Any) -> None:
        self.record.update(changes)
        write_atomic(self.path / RECORD, to_json(self.record) + "\n")
        self._unlisted = False

    def verified(self, file: Path) -> Path:
        """The file, once it has matched its checksum. One written just before a crash has none."""
        entry = self.record["files"].get(file.relative_to(self.path).as_posix())
        if entry is not None:
            content = file.read_bytes()
            # Version control on Windows may have changed the line ends, and nothing else.
            if entry["sha256"] not in (checksum(content), checksum(content.replace(b"\r\n", b"\n"))):
                raise FileFormatError(
                    f"{file} has changed since it was recorded: its checksum does not match"
                )
        return file

    def missing_raw_files(self) -> list[str]:
        listed = [name for name in self.record["files"] if name.startswith("raw/")]
        return [name for name in listed if not (self.path / name).exists()]

    def _add_raw(self, relative: str, network: skrf.Network) -> None:
        self._put(relative, touchstone_text(network).encode())
        self.save_record(simulated=self.record["simulated"] or labels_of(network).simulated)

    def _put(self, relative: str, content: bytes) -> None:
        write_atomic(self.path / relative, content)
        self._list(relative, content)

    def _list(self, relative: str, content: bytes) -> None:
        self._unlisted = True
        self.record["files"][relative] = {"sha256": checksum(content), "written_utc": now()}

    def _with_inputs_copied(self, table: Any, values: Any) -> Any:
        """`table` with each path (known by its type in `values`) turned to a copy inside the run."""
        if isinstance(values, Path) and values.is_file():
            relative = f"inputs/{len(self.record['files']) + 1}-{values.name}"
            self._put(relative, values.read_bytes())
            return relative
        if isinstance(table, dict):
            return {key: self._with_inputs_copied(item, values.get(key)) for key, item in table.items()}
        if isinstance(table, list):
            return [self._with_inputs_copied(*pair) for pair in zip(table, values, strict=True)]
        return table


def _storable(bench: Bench) -> Bench:
    """The bench with its outline in it, and its solvers named: the best one may change with a release."""
    if bench.device is None:
        return bench
    model = bench.model.with_values({"solvers": bench.solvers()})
    return bench.model_copy(update={"device": bench.device.self_contained(), "model": model})


def _comparable(value: Any) -> Any:
    """Settings with each file's contents in place of its path."""
    if isinstance(value, dict):
        return {key: _comparable(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_comparable(item) for item in value]
    if isinstance(value, Path):
        return value.read_bytes() if value.is_file() else None
    return value
