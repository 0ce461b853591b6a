"""Linear propagation against a Monte Carlo through `calibrate`.

The sweep is so narrow that each of its points is an independent trial at one frequency.
"""

import numpy as np
import pytest

from mwbench.calibration import calibrate

TRIALS = 3000  # The standard deviation of a standard deviation is 1.3 %.
LEVELS = {
    "noise": 1e-3,
    "repeatability": 3e-3,
    "line_length": 2e-5,
    "reflect_asymmetry": 1e-2,
    "definitions": 5e-3,
}


def disturbed(rig, network, levels, standard=None, offsets=(0, 0)):
    """The raw sweep of a standard or the device, with each source acting on it physically."""

    def draw(source):
        return rig.scatter(levels[source], TRIALS)

    def connection():
        passage = 1 + draw("repeatability")
        return rig.two_port(draw("repeatability"), passage, passage, draw("repeatability"))

    name = standard.name if standard else "device"
    if name == "reflect":
        network = network + rig.two_port(draw("reflect_asymmetry"), 0, 0, 0)
    elif name in ("short", "open", "load"):
        network = network + rig.two_port(draw("definitions"), 0, 0, draw("definitions"))
    elif name.startswith(("thru", "line")):
        network = network ** rig.line(levels["line_length"] * rig.random.normal(size=TRIALS))
    network = connection() ** network if network.nports == 1 else connection() ** network ** connection()
    if standard is None:
        return rig.measure(network, offsets)
    if standard.sweep == "forward":
        return rig.forward(network)
    return rig.measure(network.s11 if standard.sweep == "one-port" else network)


def compare(rig, kit, sources, *, frequency=6e9, one_port=False):
    """The ratios of predicted to simulated standard deviation, the prediction, and the trials."""
    levels = {source: level * (source in sources) for source, level in LEVELS.items()}
    kit = kit.with_values({"uncertainty": levels})
    quiet = rig.but(f=frequency + np.arange(TRIALS) * 1e3, dispersion=0)
    rig = quiet.but(noise=levels["noise"])
    device = rig.antenna if one_port else rig.device
    predicted = quiet.calibrate(kit).uncertainty(quiet.measure(device, kit.device_offsets())[:1])
    sweeps = {
        each.name: disturbed(rig, each.model(rig.f, rig.gamma), levels, each) for each in kit.standards()
    }
    for term in (quiet.switch.forward, quiet.switch.reverse):
        term.s = term.s + rig.scatter(levels["noise"], term.s.shape)
    calibration = calibrate(kit, sweeps, quiet.switch if kit.needs_switch_terms else None)
    errors = calibration.apply(disturbed(rig, device, levels, offsets=kit.device_offsets())).s - device.s
    ratios = list((predicted.standard[0] / errors.std(axis=0))[predicted.standard[0] > 1e-4])
    if calibration.line is not None and set(sources) != {"reflect_asymmetry"}:
        ratios.append(np.sqrt(predicted.eps_eff_covariance[0, 0, 0]) / calibration.line["eps_eff"].std())
    return np.array(ratios), predicted, errors


TRL_SOURCES = ("noise", "repeatability", "line_length", "reflect_asymmetry")


@pytest.mark.parametrize("source", TRL_SOURCES)
def test_each_source_alone(rig, trl, source):
    ratios, predicted, _ = compare(rig, trl(4.5, 12, 17, thru=2, plane="thru-ends"), [source])
    assert len(ratios) >= 2 and np.abs(ratios - 1).max() < 0.06
    assert np.array_equal(predicted.budget[source], predicted.standard)


@pytest.mark.parametrize(
    ("keys", "frequency", "one_port"),
    [
        ({}, 2e9, False),
        ({"shift": (3e-3, 0), "renormalise": {"capacitance_per_metre": "140 pF"}}, 9e9, True),
        ({"switch_terms": "indirect"}, 6e9, False),
    ],
)
def test_all_sources_with_the_whole_covariance(rig, trl, keys, frequency, one_port):
    if "renormalise" in keys:
        rig = rig.but(eps_eff=(140e-12 * 50 * 299792458) ** 2, loss=0)  # lines of 50 ohm
    ratios, predicted, errors = compare(rig, trl(**keys), TRL_SOURCES, frequency=frequency, one_port=one_port)
    assert np.abs(ratios - 1).max() < 0.06
    simulated = np.cov(errors.reshape(TRIALS, -1).view(float), rowvar=False)
    scale = np.sqrt(np.outer(simulated.diagonal(), simulated.diagonal()))
    assert np.abs((predicted.covariance[0] - simulated) / scale).max() < 0.1
    trials = predicted.s + errors
    assert np.allclose(predicted.magnitude[0], np.abs(trials).std(axis=0), rtol=0.06)
    assert np.allclose(
        predicted.phase_deg[0], np.angle(trials / predicted.s, deg=True).std(axis=0), rtol=0.06
    )


@pytest.mark.parametrize(
    "method",
    [
        "solt",
        "sol",
        *(pytest.param(name, marks=pytest.mark.validation) for name in ("unknown-thru", "one-path")),
    ],
)
def test_methods_with_known_standards(rig, coaxial, method):
    kit = coaxial(method, **({} if method == "sol" else {"thru": {"delay": "10 ps"}}))
    sources = ("noise", "repeatability", "definitions")
    ratios, _, _ = compare(rig, kit, sources, one_port=method in ("sol", "one-path"))
    assert np.abs(ratios - 1).max() < 0.06


def test_levels_that_the_kit_leaves_out_are_estimated_or_named(rig, trl):
    rig, kit = rig.but(f=np.linspace(2e9, 12e9, TRIALS), noise=2e-4), trl(2.5, 10, 15, 50)
    levels = dict.fromkeys(LEVELS, 0) | {"repeatability": 0.01}
    sweeps = {
        each.name: disturbed(rig, each.model(rig.f, rig.gamma), levels, each) for each in kit.standards()
    }
    stated = kit.with_values({"uncertainty.noise": 2e-4, "uncertainty.repeatability": 0.01})
    raw = rig.measure(rig.device)
    found, known = (calibrate(each, sweeps, rig.switch).uncertainty(raw) for each in (kit, stated))
    for source in ("noise", "repeatability"):
        assert np.median(found.budget[source] / known.budget[source]) == pytest.approx(1, abs=0.1)
    assert "Estimated" in found.warnings[0] and "line_length = 2e-05 m" in found.warnings[1]
    table = found.table()
    assert np.allclose(np.linalg.norm(table.filter(like="u_s21_from"), axis=1), table["u_s21"])
