"""What a run will take, worked out before anything is allocated."""

import math
from dataclasses import dataclass

from mwbench.core.errors import LimitError
from mwbench.core.memory import require_memory
from mwbench.models.emissivity.fdtd.conformal import longest_step
from mwbench.models.emissivity.fdtd.grid import Grid
from mwbench.models.emissivity.fdtd.steady import usual_periods

MAX_STEPS = 2_000_000
MAX_CELLS = 1_400_000_000  # The kernels index three components a cell with 32 bits.

# Bytes, a little above what was measured.
_PER_CELL = 36  # six fields and their kinds
_PER_AVERAGED_CELL = 130  # while the quarter cell is averaged
_PER_AVERAGED_SURFACE = 9000
_PER_SURFACE = 2400  # for each cell of the coating's and the metal's area, in each copy of the quarter cell


@dataclass(frozen=True)
class Cost:
    cells: int
    steps: float
    memory: float

    @property
    def updates(self) -> float:
        return self.cells * self.steps

    def require(self, label: str) -> None:
        """Raise `LimitError` if the run cannot be made."""
        problem = f"{label}: a grid of {self.cells:.3g} cells"
        require_memory(self.memory, problem, "lower the frequency or the accuracy, or take a smaller target")
        if self.cells > MAX_CELLS:
            raise LimitError(f"{problem} is past the limit of {MAX_CELLS:.2g}")
        if self.steps > MAX_STEPS:
            raise LimitError(
                f"{label}: the run needs {self.steps:.2g} time steps, past the limit of {MAX_STEPS:.0e}: "
                "the target's details are too small against the wavelength or against its height"
            )


def cost_of(grid: Grid, cells: int, copies: int, other_bytes: float) -> Cost:
    """Of a domain of `cells` that holds the quarter cell `copies` times."""
    steps = usual_periods(grid.echo_time() / grid.wavelength) * grid.wavelength / longest_step(grid)
    radius = min(grid.across * math.sqrt(2), grid.coating.tip * grid.coating.slope / grid.dx)
    surface = grid.across**2 + min(radius, grid.across) * (grid.layers + 1)
    averaging = _PER_AVERAGED_CELL * (grid.across + 1) ** 2 * grid.layers + _PER_AVERAGED_SURFACE * surface
    stepping = _PER_CELL * cells + _PER_SURFACE * surface * copies + other_bytes
    return Cost(cells, steps, max(averaging, averaging / 4 + stepping))
