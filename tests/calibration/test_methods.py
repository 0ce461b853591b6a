"""The methods with known standards, the 2x-thru, and moving a calibration's plane and impedance."""

import numpy as np
import pytest
import skrf
from skrf.media import DefinedGammaZ0

from mwbench.calibration import Kit, calibrate
from mwbench.core.errors import CalibrationError, InputError
from mwbench.core.files import write_touchstone
from mwbench.core.networks import labels_of


@pytest.mark.parametrize("method", ["solt", "unknown-thru"])
def test_two_port_methods(rig, coaxial, method):
    other_sex = {"delay": "17 ps", "c": [60], "port2": {"delay": "34 ps", "c": [40]}}
    kit = coaxial(method, open=other_sex, thru={"delay": "85 ps", "loss_gohm_per_s": 2})
    calibration = rig.calibrate(kit)
    assert rig.error(calibration).max() < 1e-12 and calibration.warnings == ()
    assert not labels_of(calibration.apply(rig.measure(rig.device))).line_impedance


@pytest.mark.parametrize("port", [1, 2])
def test_sol(rig, coaxial, port):
    calibration = rig.calibrate(coaxial("sol", port=port))
    assert np.abs(calibration.apply(rig.measure(rig.antenna, port=port)).s - rig.antenna.s).max() < 1e-12
    with pytest.raises(CalibrationError, match="does not cover port"):
        calibration.apply(rig.antenna, port=3 - port)
    with pytest.raises(CalibrationError, match="cannot correct a 2-port"):
        calibration.apply(rig.device)


def test_one_path(rig, coaxial):
    kit = coaxial("one-path")
    calibration = rig.calibrate(kit)
    whole = calibration.apply(rig.forward(rig.device), turned=rig.forward(rig.device.flipped()))
    assert not kit.needs_reverse and np.abs(whole.s - rig.device.s).max() < 1e-12
    amplifier = rig.two_port(0.3j, 0, 5 * rig.turn(0.2), 0)
    partial = calibration.apply(rig.forward(amplifier))
    assert np.abs(partial.s - amplifier.s).max() < 1e-12 and "not measured" in partial.comments


def test_isolation_removes_leakage(rig, coaxial):
    kit, leak = coaxial("solt", isolation=True), rig.two_port(0, 2e-3j, 1e-3, 0)
    calibration = calibrate(kit, {name: sweep + leak for name, sweep in rig.sweeps(kit).items()})
    assert np.abs(calibration.apply(rig.measure(rig.device) + leak).s - rig.device.s).max() < 1e-12


def test_coefficients_agree_with_a_distributed_line(rig, coaxial):
    """The offset as a line of R, L and C, with the skin effect's internal inductance."""
    w = 2 * np.pi * rig.f
    for standard, delay, loss in zip(
        coaxial("solt").standards(), (31e-12, 29e-12), (2.4e9, 2.2e9), strict=False
    ):
        series = (1 + 1j) * loss * delay * np.sqrt(rig.f / 1e9) + 1j * w * delay * 50
        shunt = 1j * w * delay / 50
        line = DefinedGammaZ0(
            rig.device.frequency, 50, np.sqrt(series / shunt), gamma=np.sqrt(series * shunt)
        )
        end = {
            "short": 1j * w * (2.1e-12 - 108e-24 * rig.f + 2.2e-33 * rig.f**2 - 0.01e-42 * rig.f**3),
            "open": 1 / (1j * w * (49e-15 - 310e-27 * rig.f + 23e-36 * rig.f**2 - 0.16e-45 * rig.f**3)),
        }[standard.name]
        expected = line.line(1, "m") ** rig.network((end - 50) / (end + 50))
        assert np.abs(standard.model(rig.f, 0).s11.s - expected.s).max() < 2e-5


def test_data_based_standards_are_interpolated_and_renormalised(rig, coaxial, tmp_path):
    coarse = rig.but(f=np.linspace(1e9, 13e9, 38))
    definition = coarse.network(0.98 * coarse.turn(0.06))
    definition.renormalize(75)
    write_touchstone(definition, tmp_path / "open.s1p")
    kit = coaxial("sol", open={"data": tmp_path / "open.s1p"})
    calibration = rig.calibrate(kit, open=rig.measure(rig.network(0.98 * rig.turn(0.06))))
    assert np.abs(calibration.apply(rig.measure(rig.antenna)).s - rig.antenna.s).max() < 1e-5
    with pytest.raises(InputError, match="does not cover"):
        rig.but(f=2 * rig.f).calibrate(kit)


def test_an_unknown_thru_in_a_narrow_band_needs_its_delay(rig, coaxial):
    rig = rig.but(f=np.linspace(9.9e9, 10.1e9, 21))
    actual = coaxial("unknown-thru", thru={"delay": "150 ps"})
    assert "sign of the thru" in rig.calibrate(coaxial("unknown-thru"), actual).diagnosis.summary
    assert rig.error(rig.calibrate(coaxial("unknown-thru", thru={"delay": "140 ps"}), actual)).max() < 1e-12


def launch(rig, capacitance):
    medium = DefinedGammaZ0(rig.device.frequency, gamma=rig.gamma)
    return rig.line(8e-3) ** medium.shunt_capacitor(capacitance) ** rig.line(42e-3)


@pytest.mark.parametrize("first_tier", [False, True])
def test_2x_thru_of_a_long_lossy_fixture(rig, coaxial, first_tier):
    rig = rig.but(f=np.arange(1, 1001) * 20e6, mismatch=int(first_tier), switched=first_tier, loss=0.01)
    left, right = launch(rig, 60e-15), launch(rig, 60e-15).flipped()
    device = rig.line(10e-3) ** rig.two_port(0.2, 0.7, 0.7, -0.3)
    kit = coaxial("2x-thru") if first_tier else Kit(method="2x-thru")
    calibration = rig.calibrate(kit, thru=rig.measure(left**right))
    error = np.abs(calibration.apply(rig.measure(left**device**right)).s - device.s).max(axis=(1, 2))
    assert error[:900].max() < 0.01 and calibration.diagnosis.verdict == "good"
    assert error.max() < 0.03  # scikit-rf on its own is out by 0.7 at the last point.


def test_2x_thru_names_what_it_cannot_do(rig):
    kit, ideal = Kit(method="2x-thru"), rig.but(mismatch=0, f=np.arange(1, 101) * 20e6)
    assert "too short" in calibrate(kit, {"thru": ideal.line(0.02)}).diagnosis.summary
    raw = rig.but(f=ideal.f).measure(ideal.line(0.4))
    assert "If its sweep is raw" in " ".join(calibrate(kit, {"thru": raw}).warnings)
    with pytest.raises(CalibrationError, match="a start below"):
        calibrate(kit, {"thru": rig.line(0.1)})
    with pytest.raises(CalibrationError, match="referred to 75 ohm"):
        calibrate(kit, {"thru": ideal.network(ideal.line(0.1).s, z0=75)})


def test_port_extension(rig, coaxial):
    kit = coaxial(
        "solt", extension=[{"port": 2, "delay": "120 ps", "loss_db": 0.3, "loss_frequency": "4 GHz"}]
    )
    cable = 10 ** (-0.3 * np.sqrt(rig.f / 4e9) / 20) * rig.turn(0.12)
    raw = rig.measure(rig.device ** rig.two_port(0, cable, cable, 0))
    assert np.abs(rig.calibrate(kit).apply(raw).s - rig.device.s).max() < 1e-12


@pytest.mark.parametrize("source", ["impedance", "capacitance_per_metre", "table"])
def test_renormalising_recovers_a_resistor_network(rig, trl, source, tmp_path):
    (tmp_path / "z0.csv").write_text(
        "Frequency (GHz),Z0 (ohm),z0_im_ohm\n1,40,-1\n13,46,-1\n", encoding="utf-8"
    )
    given, impedance = {
        "impedance": ("43 ohm", 43 + 0 * rig.f),
        "capacitance_per_metre": ("140 pF", rig.gamma / (2j * np.pi * rig.f * 140e-12)),
        "table": (tmp_path / "z0.csv", 39.5 + rig.f / 2e9 - 1j),
    }[source]
    z = np.array([[130, 100], [100, 110]])
    ratio = z / impedance[:, None, None]
    tee = rig.network((ratio - np.eye(2)) @ np.linalg.inv(ratio + np.eye(2)))
    calibration = rig.calibrate(trl(shift=(1e-3, 0), renormalise={source: given, "to": "75 ohm"}))
    corrected = calibration.apply(rig.measure(tee, (1e-3, 0)))
    assert np.abs(corrected.z - z).max() < 1e-9
    assert np.all(corrected.z0 == 75) and not labels_of(corrected).line_impedance


def test_renormalising_from_a_modelled_microstrip(rig, trl):
    """The textbook synthesis formula puts a 50 ohm line on eps_r = 2.2 at a width of 3.08 thicknesses."""
    strip = {"width": "0.783 mm", "thickness": "0.254 mm", "eps_r": 2.2}
    line = rig.calibrate(trl(renormalise={"microstrip": strip})).line
    assert np.allclose(line["z0_ohm"], 50, atol=0.3)


def test_a_three_port_is_refused(rig, trl):
    with pytest.raises(CalibrationError, match="cannot correct a 3-port"):
        rig.calibrate(trl()).apply(skrf.Network(frequency=rig.device.frequency, s=np.zeros((41, 3, 3))))
