"""The simulated analyzers by name."""

import math
from collections.abc import Callable

from mwbench.core.errors import InputError
from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import Faults
from mwbench.instruments.simulated.instrument import SimulatedInstrument
from mwbench.instruments.simulated.server import Simulator
from mwbench.instruments.simulated.vna.anritsu import SimulatedShockLine, SimulatedVectorStar
from mwbench.instruments.simulated.vna.ena import SimulatedCopperMountain, SimulatedEna
from mwbench.instruments.simulated.vna.hp8753 import SimulatedHp8753
from mwbench.instruments.simulated.vna.librevna import SimulatedLibreVna
from mwbench.instruments.simulated.vna.nanovna import SimulatedNanoVna
from mwbench.instruments.simulated.vna.nanovna2 import SimulatedNanoVna2
from mwbench.instruments.simulated.vna.pna import SimulatedPna
from mwbench.instruments.simulated.vna.wiltron360 import SimulatedWiltron360
from mwbench.instruments.simulated.vna.znb import SimulatedZnb

_INSTRUMENTS: dict[str, Callable[[SimulatedBench, Faults, float], SimulatedInstrument]] = {
    "pna": SimulatedPna,
    "wiltron360": SimulatedWiltron360,
    "ena": SimulatedEna,
    "cmt": SimulatedCopperMountain,
    "znb": SimulatedZnb,
    "vectorstar": SimulatedVectorStar,
    "shockline": SimulatedShockLine,
    "hp8753": SimulatedHp8753,
    "librevna": SimulatedLibreVna,
    "nanovna2": SimulatedNanoVna2,
    "nanovna": SimulatedNanoVna,
}
MODELS = tuple(_INSTRUMENTS)


def start_simulator(
    model: str, bench: SimulatedBench, *, port: int = 0, time_scale: float = 0.0, faults: Faults | None = None
) -> Simulator:
    """Serve an analyzer that measures `bench`. Sweeps take `time_scale` times their real duration."""
    if model.lower() not in _INSTRUMENTS:
        raise InputError(f"unknown model {model!r}; the models are {', '.join(MODELS)}")
    if not 0 <= time_scale < math.inf:
        raise InputError(f"the time scale must be zero or more, not {time_scale}")
    return Simulator(_INSTRUMENTS[model.lower()](bench, faults or Faults(), time_scale), port=port)
