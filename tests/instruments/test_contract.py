"""What every family must do, each through its own driver and wire protocol."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mwbench.core.errors import CancelledError, InputError, InstrumentError, LimitError
from mwbench.core.files import missing_parameters
from mwbench.core.networks import labels_of, make_network
from mwbench.instruments import FAMILIES, Sweep, open_analyzer
from mwbench.instruments.simulated import MODELS
from mwbench.instruments.vna.families import driver_of

SWEEP = Sweep(start=1e9, stop=2e9, points=51)
# What the number format on the wire allows: six digits, 32-bit floats, 29-bit integers, 15 digits.
PRECISION = {"librevna": 1e-6, "nanovna": 1e-7, "nanovna2": 1e-8, "cmt": 1e-14}
# Settings of the remote interface, or of the display, that these instruments give no way to read.
UNREADABLE = {"wiltron360": {"data_format", "order", "average_count", "values"}, "hp8753": {"chosen"}}


def sweep_all(analyzer, **options):
    return (analyzer.sweep_two_port if analyzer.capabilities.reverse else analyzer.sweep_forward)(**options)


def set_up_as_a_user_would(rig):
    channel = rig.instrument.channel
    if rig.family in ("pna", "ena", "cmt", "znb", "vectorstar", "shockline", "hp8753", "librevna"):
        channel.start, channel.stop, channel.points = 2.2e9, 2.6e9, 101
        channel.if_bandwidth, channel.power, channel.average_count = 3000, -12.0, 5
        channel.averaging = True
    if rig.family in ("pna", "ena", "znb", "shockline", "librevna"):
        channel.sweep_type = "LOG"
    channel.correction = True


def readable(rig):
    return {
        name: value for name, value in rig.settings().items() if name not in UNREADABLE.get(rig.family, ())
    }


def test_every_family_has_a_simulator():
    assert MODELS == FAMILIES


def test_families_are_detected(rig):
    def detect(started):
        with open_analyzer(started.simulator.resource) as analyzer:
            analyzer.configure(SWEEP)  # The probes that failed must have left nothing behind.
            analyzer.sweep_one_port()
            analyzer.check_errors()
            return analyzer.family, analyzer.identity.simulated

    with ThreadPoolExecutor(len(FAMILIES)) as pool:
        assert list(pool.map(detect, [rig(name) for name in FAMILIES])) == [(name, True) for name in FAMILIES]


def test_sweeps_give_the_device(rig, family, device):
    analyzer = rig(family, ideal=True).open()
    state = analyzer.configure(SWEEP)
    network = sweep_all(analyzer)
    expected = device(state.frequencies).s
    if not analyzer.capabilities.reverse:
        expected[:, :, 1] = 0
    assert np.array_equal(network.f, state.frequencies)
    assert np.abs(network.s - expected).max() <= PRECISION.get(family, 0)
    assert labels_of(network).simulated
    assert "raw" in labels_of(network).plane
    if family == "wiltron360":
        assert state.changes == ("The sweep has 501 points, not the 51 requested.",)
    else:
        assert np.array_equal(state.frequencies, SWEEP.frequencies)
        assert state.changes == ()


def test_each_kind_of_sweep_is_raw(rig, family):
    started = rig(family)
    started.instrument.channel.correction = family != "librevna"
    analyzer = started.open()
    raw = started.bench.response(analyzer.configure(SWEEP).frequencies).raw
    forward = analyzer.sweep_forward()
    assert missing_parameters(forward) == ("S12", "S22")
    measured = [
        ("S11", forward.s[:, 0, 0]),
        ("S21", forward.s[:, 1, 0]),
        ("S11", analyzer.sweep_one_port().s),
    ]
    if analyzer.capabilities.reverse:
        measured.append(("S22", analyzer.sweep_one_port(2).s))
    if analyzer.capabilities.switch_terms:
        started.bench.connect(make_network([1e9], [[[0, 1], [1, 0]]]))
        measured += zip(("a2/b2", "a1/b1"), (term.s for term in analyzer.switch_terms()), strict=True)
    for name, values in measured:
        assert np.abs(values.ravel() - raw[name]).max() < 0.01, name
    assert analyzer.warnings == ()


def test_what_an_instrument_cannot_do_is_refused(rig, family):
    analyzer = rig(family).open()
    assert analyzer.capabilities.switch_terms == (family in ("pna", "cmt", "znb", "vectorstar"))
    assert analyzer.capabilities.reverse == (not family.startswith("nanovna"))
    with pytest.raises(InputError, match="configure first"):
        analyzer.sweep_one_port()
    if not analyzer.capabilities.switch_terms:
        with pytest.raises(InstrumentError, match="cannot measure switch terms"):
            analyzer.switch_terms()
    if not analyzer.capabilities.reverse:
        with pytest.raises(InstrumentError, match="S11 and S21 only"):
            analyzer.sweep_two_port()


def test_an_average_holds_nothing_of_the_last_device(rig, family):
    started = rig(family, ideal=True)
    analyzer = started.open()
    assert analyzer.configure(SWEEP.with_values({"averages": 4})).averages == 4
    analyzer.sweep_one_port()
    started.bench.connect(make_network([1e9], [-0.5j]))
    assert np.abs(analyzer.sweep_one_port().s + 0.5j).max() < 1e-6


def test_averaging_lowers_the_noise(rig, family):
    started = rig(family)
    analyzer = started.open()
    noise = []
    for averages in (1, 9):
        state = analyzer.configure(Sweep(start=1e9, stop=2e9, points=201, averages=averages))
        error = analyzer.sweep_one_port().s.ravel() - started.bench.response(state.frequencies).raw["S11"]
        noise.append(error.std())
    assert noise[0] / noise[1] == pytest.approx(3, rel=0.2)


def test_long_sweeps_are_segmented(rig, family, device, monkeypatch):
    points = 1203 if family == "wiltron360" else 125
    if family != "wiltron360":
        monkeypatch.setattr(driver_of(family), "max_points", 51)
    if family == "nanovna":
        points = 803
    analyzer = rig(family, ideal=True).open()
    sweep = Sweep(start=1e9, stop=1e9 + (points - 1) * 1e6, points=points)
    state = analyzer.configure(sweep)
    assert state.changes == ()
    assert np.allclose(state.frequencies, sweep.frequencies, rtol=0, atol=1e-3)
    error = analyzer.sweep_forward().s - device(sweep.frequencies).s
    assert np.abs(error[:, :, 0]).max() < PRECISION.get(family, 0) + 1e-11


def test_one_frequency(rig, family, device):
    analyzer = rig(family, ideal=True).open()
    assert analyzer.configure(Sweep(start=1.5e9, stop=1.5e9, points=1)).changes == ()
    network = analyzer.sweep_one_port()
    assert network.f.tolist() == [1.5e9]
    assert network.s[0, 0, 0] == pytest.approx(device(network.f).s[0, 0, 0], abs=1e-6)


def test_a_narrow_sweep_keeps_every_digit(rig, family):
    analyzer = rig(family).open()
    sweep = Sweep(start=2_000_000_001, stop=2_000_005_001, points=501 if family == "wiltron360" else 11)
    analyzer.configure(sweep)
    assert np.allclose(analyzer.sweep_one_port().f, sweep.frequencies, rtol=0, atol=1e-3)


def test_the_instrument_is_left_as_found(rig, family):
    started = rig(family)
    set_up_as_a_user_would(started)
    found = readable(started)
    with started.open() as analyzer:
        assert readable(started) == found
        analyzer.configure(Sweep(start=0.5e9, stop=1e9, points=11))
        analyzer.sweep_one_port()
        analyzer.configure(Sweep(start=1.5e9, stop=2e9, points=51, if_bandwidth=100, power=-7, averages=2))
        sweep_all(analyzer)
        if analyzer.capabilities.switch_terms:
            analyzer.switch_terms()
        assert readable(started) != found
    assert readable(started) == found
    assert len(analyzer.warnings) == (family == "librevna")  # Its calibration is on, and stays on.


@pytest.mark.parametrize("interruption", [CancelledError, KeyboardInterrupt])
def test_it_is_left_as_found_after_an_abandoned_sweep(rig, interruption):
    class Interrupter(threading.Event):
        def __init__(self, channel):
            super().__init__()
            self.channel = channel

        def is_set(self):
            if self.channel.is_sweeping() and interruption is KeyboardInterrupt:
                raise KeyboardInterrupt
            return self.channel.is_sweeping()

    def abandon(started):
        found = readable(started)
        with pytest.raises(interruption), started.open() as analyzer:
            analyzer.configure(SWEEP)
            started.faults.inject("slow-sweep")
            sweep_all(analyzer, cancel=Interrupter(started.instrument.channel))
        assert analyzer.warnings == (), started.family
        assert readable(started) == found, started.family

    rigs = [rig(name) for name in FAMILIES]
    for started in rigs:
        started.faults.delay = 1000
    with ThreadPoolExecutor(len(FAMILIES)) as pool:
        list(pool.map(abandon, rigs))


def test_the_power_limit_is_kept(rig, family):
    started = rig(family)
    if not driver_of(family).capabilities.power:
        with pytest.raises(InstrumentError, match="cannot keep a power limit"):
            started.open(power_limit=-15)
        return
    with started.open(power_limit=-15) as analyzer:
        with pytest.raises(LimitError, match="above the limit of -15 dBm"):
            analyzer.configure(SWEEP.with_values({"power": -14}))
        assert analyzer.configure(SWEEP).power == -15
        assert analyzer.configure(SWEEP.with_values({"power": -18})).power == -18
    assert started.instrument.channel.power == -15
    assert "above the limit" in analyzer.warnings[0]


def test_a_pulled_cable_fails_clearly_and_can_be_put_back(rig):
    def pull(started):
        analyzer = started.open()
        analyzer.configure(SWEEP)
        started.simulator.unplug()
        with pytest.raises(InstrumentError, match=r"was lost.*; then cannot open TCPIP"):
            analyzer.sweep_one_port()
        started.simulator.plug_in()
        assert len(analyzer.sweep_one_port()) >= SWEEP.points
        started.simulator.unplug()
        analyzer.close()
        assert "not put back" in analyzer.warnings[-1]

    with ThreadPoolExecutor(len(FAMILIES)) as pool:
        list(pool.map(pull, [rig(name) for name in FAMILIES]))
