"""Radiometrics files: one made here from a known sky, and a real one against its vendor's results."""

import re
import struct

import numpy as np
import pandas as pd
import pytest

from mwbench.calibration.radiometer import nitrogen_boiling_point, reprocess_radiometrics
from mwbench.core.errors import FileFormatError, InputError

REAL = "radiometer/MWR_0-20000-0-10393_A202101310004_{}.csv"
ELEVATIONS = (30, 45, 90, 135, 150)


def sky(elevation):
    return 275 - (275 - 2.725) * np.exp(-0.06 / np.sin(np.radians(elevation)))


def level0(stated_diode=170.0):
    """Two channels whose diode adds 170 K and 0.01 K per kelvin of the case. One is not always read."""

    def volts(kelvin, gain):
        return ",".join(f"{gain * (500 + kelvin + diode) ** 0.98:.8f}" for diode in (0, 172.9))

    constants = f"0,275.0,.0001,1,20,0.98,0,0,0.01,0,0,{stated_diode}"
    records = [
        "99,Frequency,Rcvr,MRT,Window Coef,ND drive,IF Atten,alpha,dtdg,k1,k2,k3,k4,Tnd",
        f"99,22.234,{constants}",
        f"99,30.000,{constants}",
        "99,",
        f"26,290.0,{volts(290, 1e-3)},{volts(290, 2e-3)}",
        f"16,0,90,290.0,{volts(25, 1.01e-3)},,",
        f"26,290.0,{volts(290, 1e-3)},,",
        *(f"17,0,{angle},290.0,{volts(sky(angle), 1e-3)},{volts(sky(angle), 2e-3)}" for angle in ELEVATIONS),
    ]
    return "".join(f"{n},02/01/2021 00:00:{n:02d},{record}\n" for n, record in enumerate(records, 1))


@pytest.fixture
def reprocess(tmp_path):
    def run(text, encoding="utf-8", **options):
        (tmp_path / "lv0.csv").write_bytes(text.encode(encoding))
        return reprocess_radiometrics(tmp_path / "lv0.csv", **options)

    return run


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_a_known_sky_comes_back_through_a_change_of_gain(reprocess, encoding, line_end):
    table = reprocess(level0().replace("\n", line_end), encoding).brightness
    assert table["brightness_k"].tolist() == pytest.approx([25, *np.repeat(sky(ELEVATIONS), 2)], abs=1e-3)
    assert table["frequency_hz"][:3].tolist() == [22.234e9, 22.234e9, 30e9]
    assert table["time_utc"][0] == pd.Timestamp("2021-02-01T00:00:06Z")


def test_record_numbers_and_types_that_a_spreadsheet_formatted_read_the_same(reprocess):
    resaved = re.sub(r"(?m)^(\d+),([^,]+),(\d+),", r"\1.0,\2,\3.00E+00,", level0())
    pd.testing.assert_frame_equal(reprocess(resaved).brightness, reprocess(level0()).brightness)


def test_semicolons_and_decimal_commas_read_the_same(reprocess):
    resaved = reprocess(level0().replace(",", ";").replace(".", ",")).brightness
    pd.testing.assert_frame_equal(resaved, reprocess(level0()).brightness)


def test_tipping_corrects_a_wrong_diode_temperature(reprocess):
    tips = reprocess(level0(stated_diode=175.0)).tips
    assert tips["diode_temperature_k"].tolist() == pytest.approx([170, 170], abs=1e-3)
    assert tips["zenith_opacity"].tolist() == pytest.approx([0.06, 0.06], abs=1e-5)
    assert tips["good"].all()


def test_a_restart_with_new_constants_applies_from_there_on(reprocess):
    values = reprocess(level0() + level0(stated_diode=175.0)).brightness["brightness_k"]
    assert values[0] == pytest.approx(25, abs=1e-3)
    assert values[11] == pytest.approx(290 - 265 * 177.9 / 172.9, abs=1e-3)


def test_a_line_cut_in_mid_number_is_left_out(reprocess):
    result = reprocess(level0()[:-6])
    assert len(result.brightness) == 9
    assert "cut short" in result.warnings[0]
    assert len(reprocess(level0().rstrip()).brightness) == 11


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("alpha", "beta", "no table of channel constants"),
        ("16,0,90", "16,0,up", "line 6"),
        ("02/01/2021", "31.01.2021", "not month/day/year"),
        (",26,", ",27,", "no record of type 26"),
    ],
)
def test_a_damaged_file_is_explained(reprocess, old, new, message):
    with pytest.raises(FileFormatError, match=message):
        reprocess(level0().replace(old, new))


def test_the_tip_file_of_another_calibration_is_refused(reprocess, tmp_path):
    (tmp_path / "tip.csv").write_text("1,02/01/2021 00:00:01,11,22.234,0,0.98,0,0,0.01,0,0,175.0\n")
    with pytest.raises(InputError, match="another day"):
        reprocess(level0(), tip_file=tmp_path / "tip.csv")


def test_the_command_knows_a_level0_file(cli, tmp_path):
    (tmp_path / "lv0.csv").write_text(level0())
    outcome = cli(
        "radiometer",
        "reprocess",
        tmp_path / "lv0.csv",
        "--out",
        tmp_path / "tb.csv",
        "--tips-out",
        tmp_path / "tips.csv",
    )
    assert outcome.status == 0
    assert pd.read_csv(tmp_path / "tb.csv")["brightness_k"][0] == pytest.approx(25, abs=1e-3)
    assert len(pd.read_csv(tmp_path / "tips.csv")) == 2


@pytest.fixture(scope="module")
def real(reference_data):
    return reprocess_radiometrics(reference_data / REAL.format("lv0_first12h"))


def vendor(path, kind, fields, time_format):
    rows = [line.split(",") for line in path.read_text().splitlines() if line.split(",")[2] == kind]
    times = pd.to_datetime([row[1] for row in rows], format=f"{time_format} %H:%M:%S", utc=True)
    return pd.DataFrame([[float(cell) for cell in row[fields] if cell.strip()] for row in rows], index=times)


def by_channel(table, values):
    return table.pivot(index="time_utc", columns="frequency_hz", values=values)


def test_real_brightness_matches_the_vendors(real, reference_data):
    ours = by_channel(real.brightness.query("view == 'sky'"), "brightness_k")
    theirs = vendor(reference_data / REAL.format("lv1"), "51", slice(6, 41), "%m/%d/%y").loc[ours.index]
    assert ours.shape == (412, 22)
    assert np.sqrt(np.mean((ours.to_numpy() - theirs.to_numpy()) ** 2)) < 0.1


def test_real_tipping_matches_the_vendors(real, reference_data):
    ours = by_channel(real.tips, "diode_temperature_k")
    theirs = vendor(reference_data / REAL.format("tip"), "31", slice(4, 46, 2), "%m/%d/%Y")
    both = ours.index.intersection(theirs.index)
    assert len(both) > 400
    assert np.sqrt(np.mean((ours.loc[both].to_numpy() - theirs.loc[both].to_numpy()) ** 2)) < 0.5


def test_the_budgets_noise_is_the_scatter_of_the_real_sky(real):
    parts = [part for name, part in real.estimate.contributions.items() if name.startswith("noise")]
    table = real.brightness.assign(noise=np.linalg.norm(parts, axis=0)).query("view == 'sky'")
    seen = by_channel(table, "brightness_k").diff().std() / np.sqrt(2)
    assert (by_channel(table, "noise").mean() / seen).between(0.7, 1.3).all()


def test_real_nitrogen_boiling_points(reference_data):
    history = (reference_data / "radiometer" / "ABSCAL.HIS").read_bytes()
    records = [struct.unpack_from("<8f", history, start + 24) for start in range(8, len(history), 420)]
    errors = [nitrogen_boiling_point(100 * record[2]) - record[6] for record in records]
    assert len(errors) == 8
    assert np.abs(errors).max() < 0.02
