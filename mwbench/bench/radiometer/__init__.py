"""The radiometer at the bench: set up, calibrate, log, reprocess and summarise."""

from typing import TYPE_CHECKING

from mwbench.bench.radiometer.config import RadiometerSetup
from mwbench.core.lazy import lazy_exports

if TYPE_CHECKING:
    from mwbench.bench.radiometer.demo import example_setup, run_demo, summarize_folder
    from mwbench.bench.radiometer.figures import emissivity_figure, summary_figure
    from mwbench.bench.radiometer.logfile import RadiometerLog, read_log
    from mwbench.bench.radiometer.logger import log_brightness
    from mwbench.bench.radiometer.reprocessing import reprocess_log
    from mwbench.bench.radiometer.retrievals import compare_emissivity
    from mwbench.bench.radiometer.station import Radiometer
    from mwbench.bench.radiometer.summary import RadiometerSummary, summarize_log

__all__ = [
    "Radiometer",
    "RadiometerLog",
    "RadiometerSetup",
    "RadiometerSummary",
    "compare_emissivity",
    "emissivity_figure",
    "example_setup",
    "log_brightness",
    "read_log",
    "reprocess_log",
    "run_demo",
    "summarize_folder",
    "summarize_log",
    "summary_figure",
]

# Every bench file loads this package for its settings; the rest is imported when it is first used.
_MODULES = {
    "Radiometer": "station",
    "RadiometerLog": "logfile",
    "RadiometerSummary": "summary",
    "compare_emissivity": "retrievals",
    "emissivity_figure": "figures",
    "example_setup": "demo",
    "log_brightness": "logger",
    "read_log": "logfile",
    "reprocess_log": "reprocessing",
    "run_demo": "demo",
    "summarize_folder": "demo",
    "summarize_log": "summary",
    "summary_figure": "figures",
}
__getattr__ = lazy_exports(__name__, _MODULES)
