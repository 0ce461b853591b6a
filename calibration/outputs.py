"""The output folder of a de-embedding job, which never replaces an input or a file that it did not write."""

from collections.abc import Iterable
from pathlib import Path

from mwbench.core.errors import InputError

MARK = "Written by mwbench deembed"
_HEAD = 4096  # bytes in which the mark stands


class OutputFolder:
    def __init__(self, folder: Path, inputs: Iterable[Path], *, overwrite: bool) -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder")
        self._folder, self._overwrite = folder, overwrite
        paths = list(inputs)
        self._inputs = {_identity(path) for path in paths if path.exists()}
        # Names are compared without case, as Windows and macOS do.
        self._input_stems = {path.stem.casefold() for path in paths}
        self._taken: set[str] = set()

    def claim(self, stem: str, suffix: str) -> Path:
        """The path for a result: `stem`, or if this job has used that, `stem-2` and so on."""
        free, number = stem, 1
        while (free + suffix).casefold() in self._taken or (
            number > 1 and free.casefold() in self._input_stems
        ):
            number += 1
            free = f"{stem}-{number}"
        path = self._folder / (free + suffix)
        if path.exists():
            if _identity(path) in self._inputs:
                raise InputError(f"{path} is an input, which is never overwritten: choose another folder")
            if not (self._overwrite or _is_ours(path)):
                raise InputError(f"{path} exists and is no earlier result: move it, or ask to overwrite")
        self._taken.add(path.name.casefold())
        return path


def _identity(path: Path) -> object:
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()  # Some shares have no inodes.


def _is_ours(path: Path) -> bool:
    with path.open("rb") as stream:
        return MARK.encode() in stream.read(_HEAD)
