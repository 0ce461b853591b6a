"""Imports run one way: cli -> gui -> bench -> {instruments, calibration, models} -> core."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RANKS = {"cli": 4, "gui": 3, "bench": 2, "instruments": 1, "calibration": 1, "models": 1, "core": 0}


def layers_imported(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (parts[1] for name in names if (parts := [*name.split("."), ""])[0] == "mwbench")


def test_the_scan_sees_every_form_of_import():
    source = (
        "import mwbench.gui.style\ndef f():\n from mwbench import cli\n from mwbench.bench.fit import fit"
    )
    assert set(layers_imported(source)) == {"gui", "cli", "bench"}


@pytest.mark.parametrize("layer", RANKS)
def test_a_layer_imports_only_from_below(layer):
    folder = ROOT / layer if (ROOT / layer).is_dir() else ROOT / "mwbench" / layer
    files = list(folder.rglob("*.py"))
    assert files
    upward = {
        (file.relative_to(ROOT).as_posix(), other)
        for file in files
        for other in layers_imported(file.read_text(encoding="utf-8"))
        if other != layer and RANKS.get(other, -1) >= RANKS[layer]
    }
    assert not upward


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("from mwbench.cli.main import build_app; build_app()", ("numpy", "pydantic", "rich", "PySide6")),
        ("import mwbench.gui.launch", ("numba", "mwbench.models.signals", "distributed")),
    ],
    ids=["help", "window"],
)
def test_start_up_leaves_heavy_modules_alone(code, unwanted):
    listing = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True
    )
    assert not set(unwanted) & set(listing.split())
