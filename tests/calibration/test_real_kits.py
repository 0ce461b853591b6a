"""Three measured kits, against scikit-rf's answers and within the tolerances that come with them."""

import json

import numpy as np
import pandas as pd
import pytest

from mwbench.calibration import Kit, calibrate
from mwbench.core.files import read_network


def measured(reference_data, name, **keys):
    folder = reference_data / "trl" / name
    facts = json.loads((folder / "kit.json").read_text(encoding="utf-8"))
    thru, *lines = ({"file": each["file"], "length": f"{each['length_m']} m"} for each in facts["lines"])
    reflect = {"file": facts["reflect"]["file"], "offset": keys.pop("offset", "0 mm")}
    table = {"eps_eff": facts["eps_eff_estimate"], "thru": thru, "lines": lines, "reflect": reflect}
    kit = Kit.from_table(table | {"switch_terms": facts["switch_terms"]} | keys, folder)
    return folder, facts, calibrate(kit)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("waveguide-wr10", {}),
        ("pcb-microstrip-fr4", {}),
        ("pcb-microstrip-fr4", {"eps_eff": 9}),
        ("onwafer-cpw-raw", {}),
        ("onwafer-cpw-raw", {"plane": "thru-ends"}),
        ("onwafer-cpw-raw", {"offset": "-100 um"}),
    ],
)
def test_within_tolerance(reference_data, name, keys):
    folder, facts, calibration = measured(reference_data, name, **keys)
    line = pd.read_csv(folder / "expected" / "eps_eff.csv")
    solved = calibration.line[: len(line)]
    eps_error = np.hypot(solved["eps_eff"] - line["eps_eff_re"], solved["eps_eff_im"] - line["eps_eff_im"])
    for device, files in facts["duts"].items():
        expected = read_network(folder / files[calibration.kit.plane.replace("-", "_")])
        error = np.abs(calibration.apply(read_network(folder / device)).s[: len(line)] - expected.s)
        for band in facts["tolerance"]:
            inside = (expected.f >= band["from_hz"]) & (expected.f <= band["to_hz"])
            assert error[inside].max() < band["s_abs"] and eps_error[inside].max() < band["eps_eff_abs"]


def test_the_fr4_kit_is_flagged_where_it_breaks_down(reference_data):
    _, _, calibration = measured(reference_data, "pcb-microstrip-fr4")
    frequencies, flagged = calibration.frequencies, calibration.flagged
    assert (
        flagged[frequencies > 17e9].all() and not flagged[(frequencies > 0.2e9) & (frequencies < 14e9)].any()
    )
    assert "breaks down" in calibration.warnings[0]


@pytest.mark.parametrize("name", ["pcb-microstrip-fr4", "onwafer-cpw-raw"])
def test_swapped_switch_terms_are_noticed(reference_data, name):
    _, facts, right = measured(reference_data, name)
    swapped = dict(zip(("reverse", "forward"), facts["switch_terms"].values(), strict=True))
    _, _, wrong = measured(reference_data, name, switch_terms=swapped)
    assert "swapped" in " ".join(wrong.warnings) and "switch" not in " ".join(right.warnings)


def test_switch_terms_found_indirectly_on_fr4(reference_data):
    devices = [{"file": name} for name in ("series_shunt.s2p", "shunt_series.s2p")]
    folder, _, direct = measured(reference_data, "pcb-microstrip-fr4")
    _, _, indirect = measured(
        reference_data, "pcb-microstrip-fr4", switch_terms="indirect", reciprocals=devices
    )
    raw = read_network(folder / "step_line.s2p")
    assert np.median(np.abs(indirect.apply(raw).s - direct.apply(raw).s)[:279]) < 0.003
