"""Parameter sweeps and tolerance (yield) studies of patches and blackbody targets."""

from mwbench.bench.study.outcome import StudyResult
from mwbench.bench.study.plan import Study, Tolerance
from mwbench.bench.study.running import run_study

__all__ = ["Study", "StudyResult", "Tolerance", "run_study"]
