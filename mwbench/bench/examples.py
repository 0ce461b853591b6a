"""The examples that ship with mwbench."""

from os import PathLike
from pathlib import Path

from mwbench import examples
from mwbench.core.atomic import write_atomic
from mwbench.core.errors import InputError

DEFAULT_EXAMPLE = "wu"


def list_examples() -> dict[str, str]:
    """Each example's name and the comment that opens its main file."""
    described = {}
    for folder in sorted(Path(examples.__file__).parent.iterdir()):
        files = sorted(folder.glob("*.toml"), key=lambda file: (file.name != "bench.toml", file.name))
        if files:
            described[folder.name] = files[0].read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
    return described


def example_folder(name: str = DEFAULT_EXAMPLE) -> Path:
    if name not in (known := list_examples()):
        raise InputError(f"there is no example {name!r}; the examples are {', '.join(known)}")
    return Path(examples.__file__).parent / name


def copy_example(name: str, folder: str | PathLike[str]) -> list[Path]:
    """Copy an example's files, unless one of them would replace a different file."""
    copies = {
        Path(folder) / file.name: file.read_bytes() for file in sorted(example_folder(name).glob("*.*"))
    }
    for path, content in copies.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists already and would be overwritten: name another folder")
    for path, content in copies.items():
        write_atomic(path, content)
    return list(copies)
