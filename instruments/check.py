"""First contact with an instrument: a few small sweeps, the instrument put back, and a transcript."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import skrf

from mwbench.core.errors import InputError, InstrumentError
from mwbench.core.units import format_quantity
from mwbench.instruments.identity import Identity
from mwbench.instruments.link import Link, VisaLink
from mwbench.instruments.transcript import RecordingLink, ReplayLink, Transcript
from mwbench.instruments.transport import DEFAULT_TIMEOUT, Transport
from mwbench.instruments.vna.analyzer import Analyzer
from mwbench.instruments.vna.families import attach, driver_of
from mwbench.instruments.vna.sweep import Sweep

CHECK_SWEEP = Sweep(start=200e6, stop=300e6, points=11)
"""Within the range of every built-in family."""


@dataclass(frozen=True)
class CheckStep:
    name: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class CheckReport:
    identity: Identity
    family: str
    steps: tuple[CheckStep, ...]
    warnings: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return all(step.passed for step in self.steps)


def check_instrument(
    resource: str,
    transcript: str | PathLike[str],
    *,
    family: str | None = None,
    sweep: Sweep = CHECK_SWEEP,
    power_limit: float | None = None,
    visa_library: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> CheckReport:
    """Exercise an analyzer. The `transcript` file is written however that ends, once anything was sent."""
    if Path(transcript).exists():
        raise InputError(f"{transcript} exists: give the transcript another name")
    if family is not None:
        driver_of(family)
    request = Transcript(
        resource=resource, family=family, sweep=sweep, timeout=timeout, power_limit=power_limit
    )
    link = RecordingLink(VisaLink(resource, timeout, visa_library=visa_library))
    try:
        return _check(link, request)
    finally:
        if any(kind == "sent" for kind, _ in link.events):
            request.model_copy(update={"events": tuple(link.events)}).write(transcript)


def replay_transcript(path: str | PathLike[str]) -> CheckReport:
    """Run a recorded check again without the instrument. The driver must send the very same bytes."""
    transcript = Transcript.read(path)
    return _check(ReplayLink(transcript), transcript)


def _check(link: Link, request: Transcript) -> CheckReport:
    analyzer = attach(Transport(link, request.timeout), request.family, power_limit=request.power_limit)
    with analyzer:
        steps = [_run("set the sweep", lambda: _describe_sweep(analyzer, request.sweep))]
        if steps[0].passed:
            steps += [_run(name, action) for name, action in _measurements(analyzer).items()]
        warnings = analyzer.warnings
    trouble = analyzer.warnings[len(warnings) :]
    steps.append(CheckStep("put back", not trouble, " ".join(trouble) or "done"))
    if analyzer.retries:
        warnings += (f"The driver had to start over {analyzer.retries} times.",)
    return CheckReport(analyzer.identity, analyzer.family, tuple(steps), warnings)


def _measurements(analyzer: Analyzer) -> dict[str, Callable[[], str]]:
    actions = {"one-port sweep": lambda: _describe_data(analyzer.sweep_one_port())}
    if analyzer.capabilities.reverse:
        actions["two-port sweep"] = lambda: _describe_data(analyzer.sweep_two_port())
    else:
        actions["forward sweep"] = lambda: _describe_data(analyzer.sweep_forward())
    actions["fresh data"] = lambda: _describe_noise(analyzer)
    if analyzer.capabilities.switch_terms:
        actions["switch terms"] = lambda: _describe_switch_terms(analyzer)
    actions["error queue"] = lambda: _describe_errors(analyzer)
    return actions


def _run(name: str, action: Callable[[], str]) -> CheckStep:
    try:
        return CheckStep(name, True, action())
    except InstrumentError as error:
        return CheckStep(name, False, str(error))


def _describe_sweep(analyzer: Analyzer, sweep: Sweep) -> str:
    state = analyzer.configure(sweep)
    start, stop = (format_quantity(frequency, "frequency") for frequency in state.frequencies[[0, -1]])
    power = "" if state.power is None else f" at {state.power:g} dBm"
    return " ".join([f"{len(state.frequencies)} points from {start} to {stop}{power}.", *state.changes])


def _describe_data(network: skrf.Network) -> str:
    sizes = np.abs(network.s).mean(axis=0)
    return "mean " + ", ".join(
        f"|S{row + 1}{column + 1}| {size:.3g}"
        for (row, column), size in np.ndenumerate(sizes)
        if size or not row + column
    )


def _describe_noise(analyzer: Analyzer) -> str:
    first, second = analyzer.sweep_one_port(), analyzer.sweep_one_port()
    difference = np.sqrt(np.mean(np.abs(first.s - second.s) ** 2))
    if difference == 0 and not analyzer.identity.simulated:
        raise InstrumentError("two sweeps gave the very same numbers, so the instrument may not be sweeping")
    return f"two sweeps differ by {difference:.2g} rms"


def _describe_switch_terms(analyzer: Analyzer) -> str:
    forward, reverse = (np.abs(term.s).mean() for term in analyzer.switch_terms())
    return f"mean size {forward:.3g} and {reverse:.3g} (meaningful only with the ports joined)"


def _describe_errors(analyzer: Analyzer) -> str:
    analyzer.check_errors()
    return "empty"
