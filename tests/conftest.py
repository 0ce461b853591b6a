import gc
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("MPLBACKEND", "Agg")
if "PYTEST_XDIST_WORKER" in os.environ:
    # The workers already fill the cores; spinning BLAS threads would only slow each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """The libraries' million objects need not be walked at each collection of garbage."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Solves are cached in a new folder, so that no test sees an earlier result."""
    os.environ["MWBENCH_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def no_widgets_collected_on_other_threads(request):
    """Qt deadlocks if a worker's thread collects a widget. The program has the same guard in `run_window`."""
    if "qtbot" not in request.fixturenames:
        yield
        return
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


@pytest.fixture(scope="session")
def reference_data():
    """Third-party measurements, which the project does not hold."""
    beside = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MWBENCH_REFERENCE_DATA", beside))
    if not folder.is_dir():
        pytest.skip("third-party reference data not found: set MWBENCH_REFERENCE_DATA")
    return folder


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str


@pytest.fixture
def cli(capsys):
    """Run an mwbench command line in this process."""
    from mwbench.cli.main import main

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
