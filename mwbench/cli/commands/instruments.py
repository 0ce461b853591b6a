"""`mwbench instruments`, `simulate` and `sweep`."""

import time
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mwbench.cli.console import FrequencyOption, JsonOption, note, print_json, warn
from mwbench.core.errors import InputError

if TYPE_CHECKING:
    import skrf

    from mwbench.instruments import CheckReport, Sweep
    from mwbench.instruments.discovery import Sighting
    from mwbench.instruments.simulated import Simulator

_Family = Annotated[str | None, typer.Option(help="pna, wiltron360, ... Default: told from the reply.")]
_PowerLimit = Annotated[str | None, typer.Option(metavar="-10dBm", help="Never drive above this level.")]
_Timeout = Annotated[str, typer.Option(metavar="5s", help="The wait for an ordinary reply.")]
_Library = Annotated[str | None, typer.Option(metavar="PATH", help="A VISA library, or @py for pyvisa-py.")]


def register(app: typer.Typer) -> None:
    for command in (instruments, simulate, sweep):
        app.command()(command)


def instruments(
    resources: Annotated[list[str] | None, typer.Argument(help="Identify just these.")] = None,
    network: Annotated[bool, typer.Option("--network", help="Also broadcast a search on the LAN.")] = False,
    check: Annotated[
        str | None, typer.Option(metavar="RESOURCE", help="Exercise an analyzer and write a transcript.")
    ] = None,
    replay: Annotated[Path | None, typer.Option(metavar="FILE", help="Play a transcript back.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The name for the transcript.")] = None,
    freq: Annotated[
        str | None, typer.Option(metavar="F", help="For --check. Default: 200MHz:300MHz:11.")
    ] = None,
    family: _Family = None,
    power_limit: _PowerLimit = None,
    timeout: _Timeout = "5s",
    visa_library: _Library = None,
    as_json: JsonOption = False,
) -> None:
    """List and identify VISA resources, or check an analyzer."""
    from mwbench.core.units import parse_quantity
    from mwbench.instruments import check_instrument, replay_transcript
    from mwbench.instruments.check import CHECK_SWEEP

    if sum(map(bool, (resources, network, check is not None, replay))) > 1:
        raise InputError("give only one of: resources to identify, --network, --check, --replay")
    if check is None and (out or freq or family or power_limit):
        raise InputError("--out, --freq, --family and --power-limit go with --check")
    seconds = parse_quantity(timeout, "time")
    if replay is not None:
        _show_check(replay_transcript(replay), replay, as_json)
    elif check is not None:
        path = out or Path(f"transcript-{datetime.now():%Y%m%d-%H%M%S}.json")
        is_new = not path.exists()
        if freq is not None and "," in freq:
            raise InputError("--check takes one sweep, such as 1GHz:2GHz:11, and not a list")
        try:
            report = check_instrument(
                check,
                path,
                family=family,
                sweep=CHECK_SWEEP if freq is None else _linear_sweeps(freq)[0],
                power_limit=_level(power_limit),
                visa_library=visa_library,
                timeout=seconds,
            )
        finally:
            if is_new and path.exists():
                note(f"wrote {path}")
        _show_check(report, path, as_json)
    else:
        _show_sightings(_look(resources, network, visa_library, seconds), bool(resources), as_json)


def simulate(
    model: Annotated[str, typer.Argument(help="pna, wiltron360, ...")],
    port: Annotated[int, typer.Option(metavar="N", help="On 127.0.0.1. Default: any free one.")] = 0,
    dut: Annotated[Path | None, typer.Option(metavar="FILE", help="The device. Default: a thru.")] = None,
    ideal: Annotated[bool, typer.Option("--ideal", help="No fixture, error terms or noise.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="Fixes the error terms, noise and faults.")] = 0,
    time_scale: Annotated[float, typer.Option(min=0, help="1 makes sweeps take their real time.")] = 0.0,
    faults: Annotated[float, typer.Option(metavar="RATE", help="The share of sweeps that go wrong.")] = 0.0,
) -> None:
    """Serve a simulated instrument, and print its VISA resource."""
    with (
        _start(model.lower(), port, dut, ideal, seed, time_scale, faults) as simulator,
        suppress(KeyboardInterrupt),
    ):
        print(simulator.resource, flush=True)
        note(f"serving a simulated {model}; Ctrl-C stops it")
        while True:
            time.sleep(3600)


def sweep(
    resource: Annotated[str, typer.Argument(help="Such as TCPIP::192.0.2.5::5025::SOCKET.")],
    freq: FrequencyOption,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Ends in .s1p or .s2p.")],
    port: Annotated[int, typer.Option(min=1, max=2, help="The port of a one-port sweep.")] = 1,
    if_bandwidth: Annotated[str | None, typer.Option(metavar="1kHz", help="Default: as found.")] = None,
    power: Annotated[str | None, typer.Option(metavar="-10dBm", help="Default: as found.")] = None,
    averages: Annotated[int, typer.Option(metavar="N", help="Sweeps to average.")] = 1,
    family: _Family = None,
    power_limit: _PowerLimit = None,
    timeout: _Timeout = "5s",
    visa_library: _Library = None,
    as_json: JsonOption = False,
) -> None:
    """Take one raw sweep, and write it as Touchstone."""
    from mwbench.core.files import write_touchstone
    from mwbench.core.units import parse_quantity
    from mwbench.instruments import open_analyzer

    if out.suffix.lower() not in (".s1p", ".s2p"):
        raise InputError(f"cannot tell the number of ports from {out}: end its name in .s1p or .s2p")
    is_two_port = out.suffix.lower() == ".s2p"
    if is_two_port and port != 1:
        raise InputError("--port goes with a one-port sweep: end the file's name in .s1p")
    requests = _linear_sweeps(freq, if_bandwidth=if_bandwidth, power=power, averages=averages)
    limit, seconds = _level(power_limit), parse_quantity(timeout, "time")
    analyzer = open_analyzer(resource, family, power_limit=limit, visa_library=visa_library, timeout=seconds)
    cautions: list[str] = []
    try:
        with analyzer:
            measure = analyzer.sweep_two_port if analyzer.capabilities.reverse else analyzer.sweep_forward
            if is_two_port and not analyzer.capabilities.reverse:
                cautions.append(
                    f"The {analyzer.identity} measures only S11 and S21: S12 and S22 are written as zeros."
                )
            parts = []
            for request in requests:
                state = analyzer.configure(request)
                cautions += [change for change in state.changes if change not in cautions]
                parts.append(measure() if is_two_port else analyzer.sweep_one_port(port))
            network = _end_to_end(parts)
            write_touchstone(network, out, comments=[*cautions, *analyzer.warnings])
    finally:
        cautions += analyzer.warnings
        warn(cautions)
    if as_json:
        who = {"family": analyzer.family, "identity": asdict(analyzer.identity)}
        size = {
            "ports": network.nports,
            "points": len(network.f),
            "start_hz": network.f[0],
            "stop_hz": network.f[-1],
        }
        levels = {"if_bandwidth_hz": state.if_bandwidth, "power_dbm": state.power, "averages": state.averages}
        print_json({"out": out, **who, **size, **levels, "warnings": cautions})
    else:
        note(f"wrote {out}: {network.nports}-port, {len(network.f)} points, from the {analyzer.identity}")


def _level(text: str | None) -> float | None:
    from mwbench.core.units import parse_quantity

    return None if text is None else parse_quantity(text, "power")


def _linear_sweeps(freq: str, **settings: object) -> list["Sweep"]:
    """One sweep, or one for each frequency of a list."""
    from mwbench.core.units import parse_frequencies
    from mwbench.instruments import Sweep

    grid = parse_frequencies(freq).tolist()
    bands = (
        [(grid[0], grid[-1], len(grid))] if ":" in freq else [(frequency, frequency, 1) for frequency in grid]
    )
    return [
        Sweep.from_table({"start": f"{start!r} Hz", "stop": f"{stop!r} Hz", "points": points, **settings})
        for start, stop, points in bands
    ]


def _end_to_end(parts: list["skrf.Network"]) -> "skrf.Network":
    """A frequency that comes twice, as when the instrument clamps two, is kept once."""
    import numpy as np

    from mwbench.core.networks import make_network

    frequencies, first = np.unique(np.concatenate([part.f for part in parts]), return_index=True)
    network = make_network(frequencies, np.concatenate([part.s for part in parts])[first])
    network.comments = parts[0].comments
    return network


def _start(
    model: str, port: int, dut: Path | None, ideal: bool, seed: int, time_scale: float, rate: float
) -> "Simulator":
    from mwbench.instruments.simulated import MODELS, Faults, SimulatedBench, Simulator, start_simulator
    from mwbench.instruments.simulated.radiometer import RADIOMETER_MODELS, SimulatedReceiver

    if model in RADIOMETER_MODELS:
        if dut or rate:
            raise InputError(f"--dut and --faults are for network analyzers, which {model} is not")
        receiver = SimulatedReceiver(seed=seed, noise=not ideal)
        return Simulator(RADIOMETER_MODELS[model](receiver, time_scale), port=port)
    if model not in MODELS:
        raise InputError(
            f"unknown model {model!r}; the models are {', '.join([*MODELS, *RADIOMETER_MODELS])}"
        )
    bench = SimulatedBench(seed=seed, ideal=ideal)
    if dut is not None:
        bench.connect(_read_device(dut))
    return start_simulator(
        model, bench, port=port, time_scale=time_scale, faults=Faults(rate=rate, seed=seed)
    )


def _read_device(path: Path) -> "skrf.Network":
    from mwbench.core.files import read_network
    from mwbench.core.units import format_quantity

    notes: list[str] = []
    network = read_network(path, notes=notes)
    if (network.z0 != 50).any():
        network.renormalize(50)
        notes.append(f"{path} is renormalised to the analyzer's 50 ohm")
    start, stop = (format_quantity(frequency, "frequency") for frequency in network.f[[0, -1]])
    warn(notes)
    note(f"the device is known from {start} to {stop}; beyond, it keeps its end values")
    return network


def _look(
    resources: list[str] | None, network: bool, visa_library: str | None, timeout: float
) -> list["Sighting"]:
    from mwbench.instruments.discovery import Sighting, identify, list_resources
    from mwbench.instruments.link import is_serial

    # Anything may hang on a serial port, so one is spoken to only when it is named.
    return [
        Sighting(resource, problem="a serial port: name it to have it identified")
        if is_serial(resource) and not resources
        else identify(resource, visa_library=visa_library, timeout=timeout)
        for resource in resources or list_resources(network=network, visa_library=visa_library)
    ]


def _show_sightings(sightings: list["Sighting"], were_named: bool, as_json: bool) -> None:
    if as_json:
        print_json({"instruments": [asdict(sighting) for sighting in sightings]})
    elif not sightings:
        note("found no instruments; to search the LAN too, add --network")
    else:
        width = max(len(sighting.resource) for sighting in sightings)
        for sighting in sightings:
            what = sighting.identity or sighting.problem
            print(f"{sighting.resource:{width}}  {sighting.family or '-':10}  {what}")
    if were_named and any(sighting.identity is None for sighting in sightings):
        raise typer.Exit(1)


def _show_check(report: "CheckReport", transcript: Path, as_json: bool) -> None:
    warn(report.warnings)
    if as_json:
        print_json({**asdict(report), "passed": report.passed, "transcript": transcript})
    else:
        print(f"{report.identity}, firmware {report.identity.firmware}, family {report.family}")
        for step in report.steps:
            print(f"{'ok' if step.passed else 'FAILED':6}  {step.name:14}  {step.detail}")
    if not report.passed:
        raise typer.Exit(1)
