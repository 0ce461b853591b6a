"""The page. A section is a module here with `report(monitor) -> str`, named in `SECTIONS`."""

import importlib
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from threading import Event

from mwbench import __version__
from mwbench.core.atomic import write_atomic
from mwbench.core.errors import InputError
from mwbench.core.progress import Monitor, Progress
from mwbench.core.text import read_text

SECTIONS = ("cavity", "spectral", "mpie", "emissivity", "radiometer", "fitting")

_SIGNATURE = "<!-- Written by `mwbench validate`: edits are lost when it runs again. -->"
_MARK = re.compile(r"^<!-- section: (\w+) -->$", re.MULTILINE)
_MAX_BYTES = 10_000_000
_HEAD = f"""{_SIGNATURE}

# Validation

Each model is held against its papers, published measurements and independent solvers, and the misses are
shown with the rest. Every figure of mwbench's on this page is computed by `mwbench validate`;
`--only NAME` renews one section.
"""


def write_validation(
    path: str | PathLike[str],
    *,
    only: Sequence[str] | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> None:
    """Compute the sections, or `only` some and keep the others. The page is written after each one."""
    path, monitor = Path(path), Monitor(progress, cancel)
    names = list(dict.fromkeys(SECTIONS if only is None else only))
    for name in names:
        if name not in SECTIONS:
            raise InputError(f"there is no section {name!r}: choose from {', '.join(SECTIONS)}")
    sections = _read_sections(path)
    for index, name in enumerate(names):
        part = monitor.part(index / len(names), (index + 1) / len(names))
        part.report(0, name)
        text = importlib.import_module(f"{__package__}.{name}").report(part)
        sections[name] = f"{text.strip()}\n\nComputed with mwbench {__version__}."
        parts = (f"<!-- section: {each} -->\n\n{sections[each]}\n" for each in SECTIONS if each in sections)
        write_atomic(path, "\n".join([_HEAD, *parts]))


def _read_sections(path: Path) -> dict[str, str]:
    if not path.exists():
        return {}
    text = read_text(path, _MAX_BYTES)
    if not text.startswith(_SIGNATURE):
        raise InputError(f"{path} exists already and is not a validation page: name another file")
    pieces = _MARK.split(text)
    return {name: body.strip() for name, body in zip(pieces[1::2], pieces[2::2], strict=True)}
