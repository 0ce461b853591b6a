"""Kit files, the kit designer, and saved calibrations."""

import json
from pathlib import Path

import numpy as np
import pytest

from mwbench.calibration import Calibration, Kit, calibrate, design_kit, storage
from mwbench.core.errors import FileFormatError, InputError
from mwbench.core.files import read_network, write_touchstone

TRL = 'eps_eff = 3\nlines = [{ length = "5 mm" }]\nreflect = { kind = "open" }\n'
SOL = "short = {}\nopen = { c = [50] }\nload = {}\n"


def kit_from(text, folder):
    (folder / "kit.toml").write_text(text, encoding="utf-8")
    return Kit.load(folder / "kit.toml")


@pytest.mark.parametrize(
    ("text", "title", "names"),
    [
        (TRL + 'plane = "Thru Center"', "TRL", "thru line1 reflect"),
        (TRL + 'method = "LRL"\nthru = { length = "1 mm" }', "LRL", "thru line1 reflect"),
        (SOL, "SOL", "short open load"),
        (SOL + "thru = {}", "SOLT", "short open load thru"),
        ('method = "2x-thru"', "2x-thru", "thru"),
    ],
)
def test_the_method_follows_from_the_keys_and_survives_saving(tmp_path, text, title, names):
    kit = kit_from(text, tmp_path)
    assert kit.title == title and [each.name for each in kit.standards()] == names.split()
    kit.save(tmp_path / "again.toml")
    assert Kit.load(tmp_path / "again.toml") == kit


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRL.replace('"5 mm"', "5"), "lines.0.length: the length 5 has no unit"),
        (TRL.replace("5 mm", "0 mm"), "must differ in length"),
        (TRL.replace("eps_eff", "eps_ef"), "did you mean 'eps_eff'"),
        (TRL.replace("eps_eff = 3\n", ""), "eps_eff is missing"),
        (TRL + "isolation = true", "does not use the key 'isolation'"),
        (TRL + 'switch_terms = "off"', 'write "none"'),
        (TRL + 'switch_terms = { forward = "f.s1p" }', "switch_terms.reverse is missing"),
        (TRL + 'renormalise = { to = "50 ohm" }', "exactly one of"),
        (SOL.replace("50", "50e-15"), "not in SI"),
        (SOL.replace("load = {}", "load = { c = [1] }"), "the load does not use the key 'c'"),
        (
            SOL.replace("load = {}", "load = { resistance = 50 }"),
            "load.resistance: the impedance 50 has no unit",
        ),
        (SOL.replace("load = {}", ""), "load is missing"),
        (SOL + 'thru = { length = "3 mm" }', "delay, not its length"),
    ],
)
def test_a_bad_kit_gets_one_clear_sentence(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        kit_from(text, tmp_path)


@pytest.mark.parametrize("table", ['"both.s2p"', '{ file = "both.s2p", parameter = "%s" }'])
def test_switch_terms_in_a_two_port_file_and_a_reflect_in_two_files(kit_folder, rig, table):
    forward, reverse = rig.switch.forward.s[:, 0, 0], rig.switch.reverse.s[:, 0, 0]
    named = "%" in table
    write_touchstone(
        rig.two_port(forward, 0, 0, reverse) if named else rig.two_port(0, reverse, forward, 0), "both.s2p"
    )
    write_touchstone(read_network("reflect.s2p").s11, "r1.s1p")
    write_touchstone(read_network("reflect.s2p").s22, "r2.s1p")
    text = Path("kit.toml").read_text(encoding="utf-8").replace('"reflect.s2p"', '"r1.s1p", file2 = "r2.s1p"')
    text = text.replace('"fwd.s1p"', table.replace("%s", "S11")).replace(
        '"rev.s1p"', table.replace("%s", "S22")
    )
    assert rig.error(calibrate(kit_from(text, kit_folder))).max() < 1e-12


def test_one_line_for_a_band_of_five_to_one():
    design = design_kit(2e9, 10e9, eps_eff=4)
    assert [line.length for line in design.kit.lines] == pytest.approx([299792458 / (4 * 6e9 * 2)], rel=1e-3)
    assert design.phase_margin_deg.min() == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize(
    ("band", "medium", "line"),
    [
        ((0.1e9, 40e9), {"eps_eff": 3.5, "thru_length": 2e-3}, {}),
        ((6.6e9, 12.4e9), {"cutoff": 6.557e9}, {"eps_eff": 1, "cutoff": 6.557e9}),
    ],
)
def test_a_designed_kit_keeps_its_margin_when_measured(rig, band, medium, line):
    rig = rig.but(f=np.geomspace(*band, 400), dispersion=0, **line)
    calibration = rig.calibrate(design_kit(*band, **medium).kit)
    assert calibration.line["phase_margin_deg"].min() > 29.9 and rig.error(calibration).max() < 1e-11


def test_the_kit_command(cli, tmp_path):
    words = ["kit", "--freq", "1GHz:20GHz", "--eps-r", 2.2, "--thickness", "0.794mm"]
    design = json.loads(cli(*words, "--out", tmp_path / "kit.toml", "--json").stdout)
    assert design["width_m"] == pytest.approx(3.08 * 0.794e-3, rel=0.01)
    assert [line.length for line in Kit.load(tmp_path / "kit.toml").lines] == design["lines_m"]
    assert "exists already" in cli(*words, "--out", tmp_path / "kit.toml").stderr
    assert "needs more lines" in cli(*words, "--lines", 1).stderr
    assert cli(*words, "--eps-eff", 2).status == 2


def test_a_saved_calibration_needs_no_other_file(rig, coaxial, tmp_path):
    write_touchstone(rig.network(rig.turn(0.06)), tmp_path / "open.s1p")
    original = rig.calibrate(coaxial("unknown-thru", open={"data": tmp_path / "open.s1p"}))
    original.save(tmp_path / "bench.cal", sweep={"if_bandwidth_hz": 100})
    (tmp_path / "open.s1p").unlink()
    recalled = Calibration.load(tmp_path / "bench.cal")
    assert recalled.sweep == {"if_bandwidth_hz": 100} and recalled.kit == original.kit
    assert np.array_equal(rig.error(recalled), rig.error(original)) and recalled.warnings == ()
    assert recalled.measurements["thru"] == original.measurements["thru"]
    assert recalled.switch_terms.forward == rig.switch.forward


def test_format_version_1_is_still_read(rig):
    calibration = Calibration.load(Path(__file__).parent / "samples" / "version1.cal")
    assert rig.but(f=calibration.frequencies).error(calibration, (1e-3, 0)).max() < 1e-12
    assert calibration.simulated and calibration.sweep == {"points": 9} and calibration.warnings == ()


def test_newer_and_damaged_files_are_refused(rig, trl, tmp_path, monkeypatch):
    path = tmp_path / "bench.cal"
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 2)
        rig.calibrate(trl()).save(path)
    with pytest.raises(FileFormatError, match="needs a newer mwbench"):
        Calibration.load(path)
    rig.calibrate(trl()).save(path)
    whole = path.read_bytes()
    for content in (b"", whole[:2000], whole[:3000] + bytes(40) + whole[3040:], b"eps_eff = 3"):
        path.write_bytes(content)
        with pytest.raises(FileFormatError, match="not a calibration saved by mwbench, or is damaged"):
            Calibration.load(path)
