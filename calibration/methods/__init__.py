"""The methods. Each turns a kit and its readings into error terms, and checks its own result."""

from collections.abc import Callable

from mwbench.calibration.kit import Kit, Method
from mwbench.calibration.methods import known, trl, two_x_thru
from mwbench.calibration.readings import Readings
from mwbench.calibration.solution import Solution

METHODS: dict[Method, Callable[[Kit, Readings], Solution]] = {
    "trl": trl.solve,
    "solt": known.solve,
    "sol": known.solve,
    "one-path": known.solve,
    "unknown-thru": known.solve_unknown_thru,
    "2x-thru": two_x_thru.solve,
}
