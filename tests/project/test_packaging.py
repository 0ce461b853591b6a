"""The five source folders install under one name, and mypy sees across them."""

import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = [
    pytest.mark.validation,
    pytest.mark.skipif(sys.platform == "win32", reason="uses make and bin/"),
]

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo_outside_the_checkout(tmp_path, source):
    venv.create(tmp_path / "environment", with_pip=True)
    programs, requirement = tmp_path / "environment" / "bin", f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([programs / "pip", "wheel", "-q", "--no-deps", requirement], cwd=tmp_path, check=True)
        (requirement,) = tmp_path.glob("mwbench-*.whl")
    subprocess.run([programs / "pip", "install", "-q", requirement], cwd=tmp_path, check=True)
    subprocess.run([programs / "mwbench", "demo", "--headless", "--out", "demo"], cwd=tmp_path, check=True)
    assert (tmp_path / "demo" / "window.png").exists()


def test_the_type_check_reports_a_wrong_call_across_two_folders(tmp_path):
    for part in ("mwbench", "instruments", "calibration", "models", "gui"):
        shutil.copytree(ROOT / part, tmp_path / part)
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy2(ROOT / name, tmp_path)
    (tmp_path / "gui" / "wrong.py").write_text(
        'from mwbench.models import solve\n\nsolve("device", "1GHz")\n'
    )
    environment = Path(sys.prefix)
    command = ["make", "typecheck", f"VENV={environment}", f"--old-file={environment / '.installed-check'}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode != 0
    assert 'wrong.py:3: error: Argument 1 to "solve" has incompatible type "str"' in done.stdout
