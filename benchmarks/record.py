"""What the benchmarks share: each prints a Markdown page, and keeps it in results/ with `--write`."""

import os
import platform
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path


def table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join("| " + " | ".join(str(cell) for cell in line) + " |" for line in lines)


def publish(script: str, title: str, *sections: str) -> None:
    """`script` is the benchmark's `__file__`."""
    path = Path(script)
    command = " ".join(["python", f"benchmarks/{path.name}", *sys.argv[1:]])
    machine = (
        f"{_processor()}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
    )
    page = "\n\n".join([f"# {title}", f"Measured by `{command}` on {machine}.", *sections]) + "\n"
    print(page)
    if "--write" in sys.argv:
        (path.parent / "results").mkdir(exist_ok=True)
        (path.parent / "results" / f"{path.stem}.md").write_text(page, encoding="utf-8")


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()
