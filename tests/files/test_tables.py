import csv
import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mwbench.core.errors import FileFormatError
from mwbench.core.files import Column, read_table, write_table

PATTERN = [
    Column("frequency", kind="frequency"),
    Column("theta", kind="angle", aliases=("angle",)),
    Column("gain_db", aliases=("gain_dbi",)),
    Column("phi", kind="angle", optional=True),
]


@pytest.mark.parametrize(
    "text",
    [
        "frequency (GHz),theta_deg,gain_db\n1.1,0,6.5\n1.1,90,-3\n",
        "Range 2\n\nGain (dBi);θ [°];Freq [MHz];\n6,5;0;1100;\n;;;\n-3;90;1100;\n",
        "# chamber B\n# f_Hz angle/degrees gain_dB\n1.1e9 0 6.5\n# turned\n1.1e9 90 -3",
        "Frequency\tTheta\tGain\ttheta_error\nGHz\tdeg\tdB\tdeg\n1.1\t0\t6.5\t1\n1.1\t90\t−3\t1\n",
        "Freq (GHz) Theta (deg) Gain (dB)\n1.1 0 6.5\n1.1 90 -3\n",
        'when,FreqGHz,"Theta, deg",GAIN DB\nmay 1,"1,1",0,"6,5"\nmay 2,"1,1",90,-3\n',
        "f_ghz,\ttheta_deg,\tgain_db,\tnote\n1.1,\t0,\t6.5,\ta;b;c;d\n1.1,\t90,\t-3,\t\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_as_people_save_them_come_back_in_si(saved, text, encoding):
    table = read_table(saved(text.encode(encoding), "a.csv"), PATTERN)
    assert table.to_dict("list") == {
        "frequency": [1.1e9] * 2,
        "theta": [0, math.pi / 2],
        "gain_db": [6.5, -3],
    }


def test_primes_tell_columns_apart_and_celsius_becomes_kelvin(saved):
    columns = [Column("real", aliases=("eps'",)), Column("loss", aliases=("eps''",))]
    path = saved("ε″;ε′;T (°C)\n0,2;4,8;20\n", "a.csv")
    table = read_table(path, [*columns, Column("t", kind="temperature")])
    assert table.to_numpy().tolist() == [[4.8, 0.2, 293.15]]


def test_a_default_unit_is_noted(saved):
    notes = []
    table = read_table(
        saved("# x\ntheta\n180\n"), [Column("theta", kind="angle", default_unit="deg")], notes=notes
    )
    assert table.theta[0] == math.pi and "line 2: the column 'theta' has no unit, so deg" in notes[0]
    assert (table.attrs["comments"], table.attrs["lines"]) == (("x",), (3,))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n", "the table needs frequency, theta, gain_db"),
        ("f_ghz,theta_deg,gain\n1,2,3\n", "line 1: there is no column gain_db among"),
        ("f,theta_deg,gain_db\n1,2,3\n", "'f' has no unit of frequency"),
        ("f (mm),theta_deg,gain_db\n1,2,3\n", "has no unit of frequency"),
        ("f_ghz,theta_deg,angle_rad,gain_db\n1,2,3,4\n", "both 'theta_deg' and 'angle_rad'"),
        ("f_ghz,theta_deg,gain_db\n", "no rows of numbers"),
        ("f_ghz,theta_deg,gain_db\n1,2,3\n#DIV/0!,2,3\n", "line 3: '#DIV/0!' is not a number"),
        ("f_ghz,theta_deg,gain_db\n1,2,3\ncross-polar\n1,2,3\n", "line 3: 'cross-polar' interrupts"),
        ("f_mhz;theta_deg;gain_db\n1,500;2;3\n", "line 2: the comma in '1,500' may group digits"),
        ("f_ghz,theta_deg,gain_db\n1,2,inf\n", "line 2: inf is not a finite number"),
    ],
)
def test_bad_tables_are_refused_by_line_and_cause(saved, text, cause):
    with pytest.raises(FileFormatError, match=cause):
        read_table(saved(text, "a.csv"), PATTERN)


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    st.lists(
        st.tuples(st.text("ab=+-@#!%;,'\"é1/|"), st.floats(allow_nan=False, allow_infinity=False)), min_size=1
    ),
    st.lists(st.text(), max_size=2),
)
def test_what_is_written_reads_back_and_holds_no_formula(tmp_path_factory, rows, comments):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    write_table(pd.DataFrame(rows, columns=["label", "value"]), path, comments=[*comments, "a,=1;@2"])
    again = read_table(path, [Column("label", text=True), Column("value")])
    assert list(again.itertuples(index=False, name=None)) == rows
    for delimiter in ",;":
        for cells in csv.reader(path.read_text(encoding="utf-8").splitlines(), delimiter=delimiter):
            assert not any(cell.startswith(("=", "@", "+a", "-a")) for cell in cells)


def test_gaps_and_json(tmp_path):
    table = pd.DataFrame({"n": [1, 2], "x": [np.nan, -0.5]})
    write_table(table, tmp_path / "a.json", comments=["simulated"])
    rows = [{"n": 1, "x": None}, {"n": 2, "x": -0.5}]
    assert json.loads((tmp_path / "a.json").read_text()) == {"comments": ["simulated"], "rows": rows}
    write_table(table, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "n,x\n1,\n2,-0.5\n"
    np.testing.assert_array_equal(read_table(tmp_path / "a.csv", [Column("x", blanks=True)]).x, table.x)
