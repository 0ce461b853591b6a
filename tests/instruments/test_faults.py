"""A bad day on the bus. The families run side by side, since the time goes in waiting."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mwbench.core.errors import InputError, InstrumentError
from mwbench.core.networks import make_network
from mwbench.instruments import FAMILIES, Sweep
from mwbench.instruments.simulated import FAULTS, Faults

SWEEP = Sweep(start=1e9, stop=2e9, points=11, if_bandwidth=1e3)
NOISE = 0.005  # far above the receivers' noise, and far below the difference between two devices


def ready(started, timeout):
    """Set up with the usual patience, then given only `timeout`, which the faults outlast."""
    analyzer = started.open()
    analyzer.configure(SWEEP)
    rate, started.faults.rate = started.faults.rate, 0
    measure(analyzer)
    started.faults.rate, started.faults.delay = rate, 1.6 * timeout
    analyzer._transport.timeout = timeout
    return analyzer


def measure(analyzer):
    return analyzer.sweep_two_port() if analyzer.capabilities.reverse else analyzer.sweep_forward()


def connect_another(started, number):
    """Each device differs from the last in every parameter, so that stale data show."""
    s = 0.4 * np.exp(1j * (2.4 * number + np.array([[0, 1], [2, 3]])))
    started.bench.connect(make_network([1e9], [s]))


def expected(started, analyzer, frequencies):
    raw = started.bench.response(frequencies).raw
    s = np.array([[raw["S11"], raw["S12"]], [raw["S21"], raw["S22"]]]).transpose(2, 0, 1)
    return s * [1, analyzer.capabilities.reverse]


def for_each_family(rig, action, **options):
    rigs = [rig(name, faults=Faults(seed=seed, **options)) for seed, name in enumerate(FAMILIES)]
    with ThreadPoolExecutor(len(rigs)) as pool:
        return list(pool.map(action, rigs))


@pytest.mark.parametrize("fault", FAULTS)
def test_one_fault_is_ridden_out(rig, fault):
    def ride_out(started):
        analyzer = ready(started, timeout=1.0)
        frequencies = analyzer._state.frequencies
        for number in range(2):  # The sweep after the fault must be in step too.
            if number == 0:
                started.faults.inject(fault)
            connect_another(started, number)
            network = measure(analyzer)
            assert np.array_equal(network.f, frequencies), started.family
            assert np.abs(network.s - expected(started, analyzer, frequencies)).max() < NOISE, started.family
        assert started.faults.injected == {fault: 1}
        return analyzer.retries

    retries = for_each_family(rig, ride_out)
    if fault in ("truncated-block", "dropped-connection", "changed-setting", "not-a-number"):
        assert min(retries) >= 1


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("not-a-number", "not numbers"),
        ("dropped-connection", "lost|no full answer"),
        ("changed-setting", "not keep"),
    ],
)
def test_a_lasting_fault_fails_clearly(rig, fault, message):
    def give_up(started):
        analyzer = ready(started, timeout=5.0)
        started.faults.inject(*[fault] * 100)
        with pytest.raises(InstrumentError, match=message):
            measure(analyzer)
        assert started.faults.injected[fault] <= 24

    for_each_family(rig, give_up)


def test_the_stale_flag_would_fool_a_plain_client(rig):
    started = rig("pna", ideal=True)
    started.faults.delay = 1000
    wire = started.wire()
    before = wire.ask("SENS:SWE:MODE SING;*OPC?;:CALC:DATA? SDATA")
    connect_another(started, 0)
    started.faults.inject("stale-flag")
    assert wire.ask("SENS:SWE:MODE SING;*OPC?;:CALC:DATA? SDATA") == before


def test_the_line_feed_fault_puts_one_in_the_block(rig):
    started = rig("pna", ideal=True)
    started.bench.connect(make_network([1e9], [0.5]))
    started.faults.inject("line-feed")
    assert b"\n" in started.wire().block("FORM REAL,64;:SENS:SWE:MODE SING;*WAI;:CALC:DATA? SDATA")


def test_unknown_faults_are_refused():
    with pytest.raises(InputError, match="unknown fault 'gremlin'"):
        Faults().inject("gremlin")
    with pytest.raises(InputError, match="from 0 to 1"):
        Faults(rate=5)


def soak(rig, sweeps, timeout):
    def run(started):
        analyzer = ready(started, timeout)
        frequencies = analyzer._state.frequencies
        kept, refusals = [], 0
        while len(kept) < sweeps:
            connect_another(started, len(kept))
            try:
                kept.append((measure(analyzer), expected(started, analyzer, frequencies)))
            except InstrumentError:  # several faults in a row
                refusals += 1
                assert refusals <= 2 + sweeps / 50, started.family
        # Judged only now, so that a later sweep cannot have spoilt an earlier one.
        for network, truth in kept:
            assert np.array_equal(network.f, frequencies), started.family
            assert np.abs(network.s - truth).max() < NOISE, started.family
        return started.faults.injected + Counter(
            delivered=len(kept), refused=refusals, retries=analyzer.retries
        )

    tally = sum(for_each_family(rig, run, rate=0.05), Counter())
    print(dict(tally))
    assert set(FAULTS) <= set(tally)


def test_a_short_soak(rig):
    soak(rig, sweeps=60, timeout=1.0)


@pytest.mark.validation
def test_a_soak_of_over_ten_thousand_sweeps(rig):
    soak(rig, sweeps=1000, timeout=1.0)
