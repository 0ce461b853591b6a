import numpy as np
import pytest

from mwbench.core.files import missing_parameters, read_network

CITI = """CITIFILE A.01.01
COMMENT an open
NAME DATA
VAR Freq MAG 3
DATA S[1,1] {form}
DATA U[1,1] RI
SEG_LIST_BEGIN
SEG 1000 3000 3
SEG_LIST_END
BEGIN
{pair}
{pair}
{pair}
END
BEGIN
1,0
1,0
1,0
END
"""
RI = CITI.format(form="RI", pair="0,0.1")


@pytest.mark.parametrize(("form", "pair"), [("RI", "0, 0.1"), ("MAGANGLE", "0.1,90"), ("DBANGLE", "-20,90")])
def test_citi_formats_and_segments(read, form, pair):
    network, notes = read(CITI.format(form=form, pair=pair), "a.cti")
    assert network.f.tolist() == [1000, 2000, 3000]
    np.testing.assert_allclose(network.s[:, 0, 0], 0.1j, atol=1e-16)
    assert "an open" in network.comments and "U[1,1]" in notes and "50 ohm was assumed" in notes


def test_citi_arrays_go_where_their_names_say(read):
    arrays = {"S[2,1]": 1, "S[1,1]": 2, "PortZ[2]": 75, "S[2,2]": 3, "S[1,2]": 4, "PORTZ[1]": 25}
    text = "CITIFILE A.01.00\nVAR FREQ MAG 1\n" + "".join(f"DATA {name} RI\n" for name in arrays)
    text += "VAR_LIST_BEGIN\n5\nVAR_LIST_END\n" + "".join(f"BEGIN\n{v},0\nEND\n" for v in arrays.values())
    network, notes = read(text, "a.dat")
    assert (network.s[0].tolist(), network.z0[0].tolist(), notes) == ([[2, 4], [1, 3]], [25, 75], "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RI[:-5], "line 15: 'BEGIN' has no END"),
        (RI[: RI.rindex("BEGIN")], "2 DATA lines but 1 BEGIN"),
        (RI.replace("0,0.1\n", "", 1), "line 5: this array has 2 rows for 3"),
        (RI.replace("VAR Freq", "VAR Bias MAG 2\nVAR Freq"), "swept over 'Bias'"),
        (RI.replace("3000 3", "3000 99999999999"), "past the limit"),
        (RI.replace("S[1,1]", "E[1]"), "no DATA line names an S-parameter"),
        (RI + RI, "line 20: a second package"),
    ],
)
def test_bad_citi(refusal, text, cause):
    assert cause in refusal(text, "a.cti")


@pytest.mark.parametrize(
    "text",
    [
        "# Version 1.00\n#\nfreq[Hz];re:Trc1_S11;im:Trc1_S11;\n1.5E9;0;0.1;\n2E9;-1;0;\n",
        "freq[Hz];db:Trc1_S11;ang:Trc1_S11;\n1,5E9;-20,0;90,0;\n2,0E9;0;180;\n",
        "freq;reMem2[Trc1]_S11;imMem2[Trc1]_S11;reTrc1_S11;imTrc1_S11\n1.5E9;7;7;0;0.1\n2E9;7;7;-1;0\n",
        "freq[Hz];mag:Trc1_S11;ang:Trc1_S11\n1.5E9;0.1;90\n2E9;1;-180\n",
        '"Freq [GHz]","dB(S(1,1)) []","ang_deg(S(1,1)) [deg]"\n1.5,-20,90\n2,0,180\n',
        "Patch 3\nFrequency sweep, May\n\nS11 Phase (°)\tFreq/MHz\t|S11|\n90\t1500\t0.1\n180\t2000\t1\n",
        "Freq (GHz),S11 Real(U),S11 Imag(U),u(S11 re)\n1.5,0,0.1,7\n2,-1,0,7\n",
        "# frequency_ghz s11_re s11_im\n1.5 0 0.1\n2 -1 0\n",
        "Freq (GHz)  S11 real  S11 imag\n  1.5  0  0.1\n  2  -1  0\nEnd of report\n",
        "sep=,\nFrequency,S11 mag,S11 phase\nGHz,,rad\n1.5,0.1,1.5707963267948966\n2,1,3.141592653589793\n",
        'f in MHz,real,imag,remark\n"1500,0",0,"0,1","two\nlines"\n2000,-1,0,\n',
        "# GHz\nfrequency,Re(S11),Im(S11)\n1500000000,0,0.1\n2000000000,-1,0\n",
    ],
)
def test_tables_of_every_dialect_give_the_same_network(read, text):
    network, _ = read(text, "a.csv")
    assert network.f.tolist() == [1.5e9, 2e9]
    np.testing.assert_allclose(network.s, [[[0.1j]], [[-1]]], atol=1e-15)


def channel(number, name, stop=2):
    return (
        f"BEGIN CH{number}_DATA\nFreq(Hz),{name}(REAL),{name}(IMAG)\n1,{number},0\n{stop},{number},0\nEND\n"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n4,5,6\n", "a table needs heads"),
        ("freq,s11_re,s11_im\n1,0,0\n2,0,0\n", "line 1: the column 'freq' has no unit"),
        ("freq (Hz),S11 return loss (dB),S11 (deg)\n1,20,0\n", "S11 is not whole"),
        ("freq (Hz),|S11|²,S11 (deg)\n1,0.5,0\n", "S11 is not whole"),
        ("freq (Hz),S11 (dB)\n1,0\n", "S11 has no phase"),
        ("freq (Hz),S11 (dB),S11 phase\n1,0,1.5\n", "degrees or radians"),
        ("Frequency, Formatted Data, Formatted Data\n1e9,0,0\n", "do not say what the columns hold"),
        ("freq (Hz),Re Z11 (ohm),Im Z11 (ohm)\n1,50,0\n", "do not say what the columns hold"),
        ("freq[Hz];re:Trc1_Sdd21;im:Trc1_Sdd21\n1;0;0\n", "mixed-mode"),
        ("freq[Hz];re:Trc1_S11;im:Trc1_S11;re:Trc2_S11\n1;0;0;1\n", "different values for one parameter"),
        ("freq (Hz),re,im\n1,0,0\n2,0,5,0,5\n", "line 3: this row has 5 cells under 3"),
        ("freq (Hz),re,im\n1,0,0\n2,,0\n", "line 3: the cell is empty in the column 're'"),
        ("freq (Hz),re,im\n1,0,0\n2.5e", "line 3: this row has 1 cells"),
        ("freq (Hz),re,im\n1,0,0\nnan,nan,nan\n", "line 3: nan"),
        (channel(1, "S11")[:-4], "no END: the file is cut short"),
        (channel(1, "S11") + channel(2, "S21", stop=3), "line 7: this channel has other frequencies"),
    ],
)
def test_bad_tables(refusal, text, cause):
    assert cause in refusal(text, "a.csv")


def test_parameters_that_a_file_lacks_are_never_silent(read, refusal, saved):
    text = channel(1, "S11") + channel(2, "S21")
    network, notes = read(text, "a.csv")
    assert network.s[0].tolist() == [[1, 0], [2, 0]]
    assert missing_parameters(network) == ("S12", "S22") and "S12, S22" in notes
    with pytest.warns(UserWarning, match="does not hold S12, S22"):
        read_network(saved(text, "a.csv"))
    assert read(text, "a.csv", parameter="s21")[0].s.tolist() == [[[2]], [[2]]]
    assert "there is no S22" in refusal(text, "a.csv", parameter="S22")


def test_a_reflection_at_another_port_is_a_one_port(read):
    network, notes = read(channel(1, "S33"), "a.csv")
    assert network.nports == 1 and "port 3 became port 1" in notes


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_a_column_of_remarks_beside_a_keysight_export_is_passed_over(saved, delimiter):
    lines = channel(1, "S11").splitlines()
    text = "".join(f"{line},checked\n" for line in lines).replace(",", delimiter)
    assert read_network(saved(text.encode(), "a.csv")).s.ravel().tolist() == [1, 1]
