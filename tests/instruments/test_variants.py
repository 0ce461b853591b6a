"""Instruments that differ from our simulators: older, poorer, slower, or from another package."""

import re
import sys
from importlib.metadata import EntryPoint

import numpy as np
import pytest

from mwbench.core.errors import InputError, InstrumentError, LimitError
from mwbench.core.networks import labels_of
from mwbench.instruments import Sweep, open_analyzer
from mwbench.instruments.simulated.scpi_syntax import Number, ScpiError
from mwbench.instruments.simulated.vna.anritsu import SimulatedVectorStar
from mwbench.instruments.simulated.vna.ena import SimulatedEna
from mwbench.instruments.simulated.vna.hp8753 import SimulatedHp8753
from mwbench.instruments.simulated.vna.librevna import SimulatedLibreVna
from mwbench.instruments.simulated.vna.nanovna import SimulatedNanoVna
from mwbench.instruments.simulated.vna.pna import SimulatedPna
from mwbench.instruments.simulated.vna.wiltron360 import SimulatedWiltron360
from mwbench.instruments.vna import families
from mwbench.instruments.vna.pna import Pna

SWEEP = Sweep(start=1e9, stop=2e9, points=11)


def refusing(instrument, pattern):
    """A model that takes any message matching `pattern` for an unknown command."""

    class Poorer(instrument):
        def respond(self, message):
            return super().respond(b"XYZ" if re.search(pattern, message) else message)

    return Poorer


def check_sweep(analyzer, device, sweep=SWEEP, tolerance=1e-12):
    state = analyzer.configure(sweep)
    network = analyzer.sweep_two_port() if analyzer.capabilities.reverse else analyzer.sweep_forward()
    assert np.abs(network.s - device(state.frequencies).s)[:, :, 0].max() < tolerance
    return state, network


def test_a_pna_with_the_bare_minimum_of_commands(rig, device):
    poor = refusing(SimulatedPna, rb";|PAR:DEL|PAR:SEL\?|^FORM\?|POW2|HOLD|ABOR")
    with rig("pna", ideal=True, instrument=poor).open() as analyzer:
        assert check_sweep(analyzer, device, SWEEP.with_values({"power": -9}))[0].power == -9
        analyzer.sweep_one_port()
    assert analyzer.warnings == (
        "The instrument does not answer FORM?, so that setting cannot be put back.",
        "The instrument would not delete the traces named mwbench_*.",
    )


def test_joined_data_that_never_come_are_asked_for_singly(rig, device):
    analyzer = rig("pna", ideal=True, instrument=refusing(SimulatedPna, rb"SDATA;")).open()
    check_sweep(analyzer, device)
    analyzer._transport.timeout = 1.0
    analyzer.sweep_one_port()
    assert analyzer.retries >= 1
    assert analyzer._driver.joins_messages is False


def test_an_unlisted_point_limit_and_few_traces(rig, device):
    class Small(SimulatedEna):
        point_range = Number(2, 201, integer=True)
        most_traces = 4

    started = rig("ena", ideal=True, instrument=Small)
    assert started.wire().ask("CALC1:PAR:COUN 2;:CALC1:PAR2:DEF S22;SEL;*OPC?") == "1"
    found = started.settings()
    with started.open() as analyzer:
        state, _ = check_sweep(analyzer, device, SWEEP.with_values({"points": 501}))
    assert len(state.frequencies) == 501
    assert started.settings() == found


def test_too_many_segments_are_refused_at_once(rig):
    with pytest.raises(LimitError, match="1000 segments"):
        rig("wiltron360").open().configure(SWEEP.with_values({"points": 1_000_000}))


def test_a_byte_order_that_is_ignored_is_noticed(rig):
    class BigEndian(SimulatedPna):
        byte_order = property(lambda _: "NORM", lambda *_: None)

    with pytest.raises(InstrumentError, match="number format"):
        rig("pna", instrument=BigEndian).open().configure(SWEEP)


def test_correction_that_stays_on_is_not_taken_for_raw_data(rig):
    class Stubborn(SimulatedPna):
        def respond(self, message):
            self.channel.correction = True
            return super().respond(message)

    with pytest.raises(InstrumentError, match="ignored 'SENS1:CORR:STAT OFF'"):
        rig("pna", instrument=Stubborn).open().configure(SWEEP)


def test_silent_changes_are_reported(rig):
    sweep = Sweep(start=1e9, stop=7e9, points=11, if_bandwidth=2e3, power=20, averages=1000)
    assert rig("hp8753").open().configure(sweep).changes == (
        "The sweep stops at 6 GHz, not at the 7 GHz requested.",
        "The IF bandwidth is 3 kHz, not the 2 kHz requested.",
        "The source power is 10 dBm, not the 20 dBm requested.",
        "The number of averages is 999, not the 1000 requested.",
    )


def test_a_refusal_names_the_command_and_leaves_the_analyzer_usable(rig, device):
    analyzer = rig("pna", ideal=True).open()
    with pytest.raises(InstrumentError, match=r"refused 'SENS1:FREQ:STOP 500000000000': -222"):
        analyzer.configure(SWEEP.with_values({"stop": 500e9}))
    with pytest.raises(InputError, match="configure first"):
        analyzer.sweep_one_port()
    check_sweep(analyzer, device)


def test_errors_in_the_queue_are_raised_once(rig):
    started = rig("pna")
    analyzer = started.open()
    started.instrument.report(ScpiError(-231))
    with pytest.raises(InstrumentError, match="Data questionable"):
        analyzer.check_errors()
    analyzer.check_errors()


def test_a_source_that_cannot_go_below_the_limit_does_not_sweep(rig):
    with pytest.raises(InstrumentError, match="went to -40 dBm, above the limit of -50 dBm"):
        rig("librevna").open(power_limit=-50).configure(SWEEP)


def test_power_raised_on_the_front_panel_is_lowered_before_the_sweep(rig):
    class Watched(SimulatedPna):
        highest = -100

        def trigger(self, sweeps=1):
            self.highest = max(self.highest, self.channel.power)
            super().trigger(sweeps)

    started = rig("pna", instrument=Watched)
    analyzer = started.open(power_limit=-10)
    analyzer.configure(SWEEP)
    started.instrument.channel.power = 15
    analyzer.sweep_one_port()
    assert started.instrument.highest == -10


def test_a_trace_deleted_on_the_front_panel_comes_back(rig, device):
    started = rig("pna", ideal=True)
    analyzer = started.open()
    _, first = check_sweep(analyzer, device)
    assert started.wire().ask("CALC:PAR:DEL 'mwbench_S21';*OPC?") == "1"
    assert analyzer.sweep_two_port() == first


def test_hardware_that_repeats_itself_is_not_believed_silently(rig):
    class Frozen(SimulatedPna):
        identity = "Agilent Technologies,E8362B,MY00000000,A.07.50"

    analyzer = rig("pna", noise=False, instrument=Frozen).open()
    analyzer.configure(SWEEP)
    assert not labels_of(analyzer.sweep_one_port()).simulated
    assert analyzer.warnings == ()
    analyzer.sweep_one_port()
    assert "may not be sweeping" in analyzer.warnings[0]


def test_the_wait_follows_the_sweep(rig):
    started = rig("pna", time_scale=1)
    analyzer = started.open()
    assert analyzer.configure(SWEEP.with_values({"if_bandwidth": 10})).sweep_time > 1
    analyzer._transport.timeout = 1.0
    started.faults.delay = 1.5
    started.faults.inject("slow-sweep")
    analyzer.sweep_one_port()
    assert started.faults.injected == {"slow-sweep": 1}
    assert analyzer._last_duration > 2.5  # The slow sweep itself was waited for, and not a second one.


def test_a_znb_in_cw_mode_is_put_back(rig, device):
    started = rig("znb", ideal=True)
    started.instrument.channel.sweep_type = "CW"
    found = started.settings()
    with started.open() as analyzer:
        check_sweep(analyzer, device)
    assert (started.settings(), analyzer.warnings) == (found, ())


def test_copper_mountain_is_binary_over_hislip(rig, device):
    started = rig("cmt", ideal=True)
    with open_analyzer(f"TCPIP::127.0.0.1::hislip0,{started.simulator.port}::INSTR") as analyzer:
        check_sweep(analyzer, device)
        assert started.instrument.bits == 64


def test_a_vectorstar_without_block_headers(rig, device):
    started = rig("vectorstar", ideal=True, instrument=SimulatedVectorStar)
    started.instrument.header_style = 2
    with started.open() as analyzer:
        check_sweep(analyzer, device)
        assert not started.instrument.has_factory_calibration
    assert (started.instrument.header_style, started.instrument.has_factory_calibration) == (2, True)


def test_an_hp_without_idn_is_put_back(rig, device):
    started = rig("hp8753", ideal=True, instrument=refusing(SimulatedHp8753, rb"IDN"))
    assert started.wire().ask("LOGFREQ;S21;OPC?;SING") == "1"
    with started.open() as analyzer:
        assert check_sweep(analyzer, device, SWEEP.with_values({"points": 100}))[0].changes == ()
    chosen = started.instrument.chosen
    assert (chosen["sweep type"], chosen["parameter"], chosen["trigger"]) == ("LOGFREQ", "S21", "HOLD")


def test_the_wiltron_keeps_its_calibration_and_is_never_cleared(rig, device):
    class Guarded(refusing(SimulatedWiltron360, rb"^PWR OAP")):
        def device_clear(self):
            self.has_calibration = False

    started = rig("wiltron360", ideal=True, instrument=Guarded)
    assert float(started.wire().ask("SRT 3 GHZ STP 4 GHZ FME CON ONP")) == 168
    found = started.instrument.channel.frequencies
    with started.open() as analyzer:
        started.faults.inject("truncated-block")
        assert check_sweep(analyzer, device, SWEEP.with_values({"power": -3}))[0].power == -3
    assert started.instrument.has_calibration
    assert started.instrument.channel.correction
    assert np.array_equal(started.instrument.channel.frequencies, found)
    assert "cannot be put back" in analyzer.warnings[0]


def test_librevna_with_a_calibration_and_a_max_hold_trace(rig):
    started = rig("librevna")
    started.instrument.channel.correction = True
    started.instrument.traces["S11"] = {"PARAMeter": "S22", "TYPE": "MAXHOLD"}
    with started.open() as analyzer:
        analyzer.configure(SWEEP)
        network = analyzer.sweep_one_port()
        assert np.abs(network.s.ravel() - started.bench.response(network.f).corrected["S11"]).max() < 0.01
    assert "raw" not in labels_of(network).plane
    assert "not raw" in analyzer.warnings[0]
    assert started.instrument.traces["S11"] == {"PARAMeter": "S22", "TYPE": "MAXHOLD"}


def test_librevna_calibrated_between_sweeps(rig):
    started = rig("librevna")
    analyzer = started.open()
    analyzer.configure(SWEEP)
    started.instrument.channel.correction = True
    with pytest.raises(InstrumentError, match="switched between sweeps"):
        analyzer.sweep_one_port()


def test_librevna_without_a_device(rig):
    class Empty(SimulatedLibreVna):
        identity = "LibreVNA,LibreVNA-GUI,Not connected,1.6.0"

    with pytest.raises(InstrumentError, match="has no device"):
        rig("librevna", instrument=Empty).open()


def test_a_nanovna_with_the_first_firmware(rig, device):
    class Original(SimulatedNanoVna):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            del self.commands["bandwidth"]

    analyzer = rig("nanovna", ideal=True, instrument=Original).open()
    state, _ = check_sweep(analyzer, device, SWEEP.with_values({"points": 201}), 1e-9)
    assert state.if_bandwidth is None
    assert "own calibration" in analyzer.warnings[0]


@pytest.mark.skipif(sys.platform == "win32", reason="pyvisa-py takes no serial URL on Windows")
@pytest.mark.parametrize("model", ["nanovna", "nanovna2"])
def test_nanovnas_on_a_serial_port(rig, device, model):
    started = rig(model, ideal=True)
    with open_analyzer(f"ASRLsocket://127.0.0.1:{started.simulator.port}::INSTR") as analyzer:
        assert analyzer.family == model
        started.faults.inject("line-feed", "line-feed")
        check_sweep(analyzer, device, tolerance=1e-4)


class Acme(Pna):
    @classmethod
    def recognises(cls, identity):
        return identity.manufacturer == "Acme"


def test_a_driver_from_another_package(rig, device, monkeypatch):
    class Other(SimulatedPna):
        identity = "Acme,V1,1,1"

    resource = rig("pna", ideal=True, instrument=Other).simulator.resource
    with pytest.raises(InstrumentError, match="Acme V1, which is not a network analyzer that mwbench knows"):
        open_analyzer(resource)
    monkeypatch.setitem(sys.modules, "acme", sys.modules[__name__])
    offered = {"broken": "no_such_module:Driver", "wrong": "acme:SWEEP", "Acme": "acme:Acme"}
    monkeypatch.setattr(
        families, "entry_points", lambda group: [EntryPoint(*pair, group) for pair in offered.items()]
    )
    monkeypatch.setattr(families, "_entry_points", families._entry_points.__wrapped__)
    with open_analyzer(resource) as analyzer:
        assert analyzer.family == "acme"
        check_sweep(analyzer, device)
    for name, message in ("broken", "cannot be loaded"), ("wrong", "not a subclass"):
        with pytest.raises(InstrumentError, match=message):
            open_analyzer(resource, name)


@pytest.mark.parametrize(
    "values", [{"stop": 1e9}, {"points": 1}, {"points": 0}, {"averages": 0}, {"start": "1"}]
)
def test_impossible_sweeps(values):
    with pytest.raises(InputError):
        SWEEP.with_values(values)
