"""Faults that users of other readers have met, each on an input made here."""

import codecs
import pickle

import numpy as np
import pytest

from mwbench.core.files import missing_parameters

ONE_PORT = "! Müller, 25 °C\n# MHz S RI R 50\n100 0.1 -0.2\n200.5 0.3 0.4\n"
TWO_PORT_ROW = " 0.1 0 0.2 0 0.3 0 0.4 0\n"


def test_decimal_commas_and_a_second_pair_in_a_one_port_file(read):
    network, notes = read(
        "# MHZ S MA R 50\n2500,5  0,5  90,0  9,8E-5  -158,9\n2501,0  0,25  180  1,5E-4  14\n"
    )
    assert network.f.tolist() == [2500.5e6, 2501e6]
    np.testing.assert_allclose(network.s, [[[0.5j]], [[-0.25]]], atol=1e-15)
    assert "decimal marks" in notes and "first was read as S11" in notes


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "cp1252"),
    ],
)
def test_encodings_and_line_ends(read, mark, encoding, ending):
    network, notes = read(mark + ONE_PORT.replace("\n", ending).encode(encoding))
    assert network.s[:, 0, 0].tolist() == [0.1 - 0.2j, 0.3 + 0.4j]
    assert (network.comments, notes) == ("Müller, 25 °C", "")


@pytest.mark.parametrize(
    "comment", ["測定".encode("cp932"), "Опыт".encode("cp1251"), b"\x81\x85\x9d\xff 1 2 3"]
)
def test_no_comment_can_spoil_a_file(read, comment):
    assert read(b"!" + comment + b"\n# Hz S RI\n1 0.5 0 !" + comment + b"\n")[0].s.tolist() == [[[0.5]]]


@pytest.mark.parametrize(
    ("options", "hertz", "value", "z0"),
    [
        ("# MHz RI S R 75", 2e6, 0.5 + 90j, 75),
        ("# MHz RI", 2e6, 0.5 + 90j, 50),
        ("# MHz S R 75", 2e6, 0.5j, 75),
        ("  #\tr 25 db s khz ! note", 2e3, 1j * 10**0.025, 25),
        ("#hz s ri r50,5", 2, 0.5 + 90j, 50.5),
        ("#", 2e9, 0.5j, 50),
        ("#\n# bench 3\n# Hz S RI R 50 ohm,,,", 2, 0.5 + 90j, 50),
    ],
)
def test_option_fields_are_known_by_value(read, options, hertz, value, z0):
    network, _ = read(f"{options}\n2 0.5 90\n")
    assert (network.f[0], network.s[0, 0, 0], network.z0[0, 0]) == (hertz, pytest.approx(value), z0)


def test_an_information_block_is_skipped(read):
    information = "[Begin Information]\n[Maker] x\n1 2 3\n# MHz\n[End Information]\n"
    text = f"[Version] 2.0\n# Hz S RI\n[Number of Ports] 1\n{information}[Network Data]\n5 0.5 0\n[End]\n"
    network, _ = read(text, "dut.ts")
    assert (network.f.tolist(), network.s.tolist()) == ([5], [[[0.5]]])


@pytest.mark.parametrize(
    "form",
    ["! Port Impedance{} -1 60 2\n", "! Port Impedance  {} -1 9 9\n!   9 9 60 2\n"],
    ids=["vector", "matrix"],
)
def test_hfss_port_impedances_are_kept_per_port_and_frequency(read, form):
    points = (f"{f}{TWO_PORT_ROW}! Gamma ! 1 2\n! 3 4\n{form.format(40 + f)}\n" for f in (1, 2))
    network, _ = read("# GHZ S MA\n" + "".join(points), "dut.s2p")
    assert network.z0.tolist() == [[41 - 1j, 60 + 2j], [42 - 1j, 60 + 2j]]
    assert (network.s_def, network.comments) == ("traveling", "")


def test_overlapping_segments_are_not_taken_for_noise_data(read, refusal):
    text = "# MHz S RI\n" + "".join(f"{f} {f} 0 0 0 1 0 0 0\n" for f in (1, 2, 3, 2.5, 4, 5))
    assert "line 5: the frequency 2.5 MHz does not rise above the 3 MHz" in refusal(text, "dut.s2p")
    network, notes = read(text, "dut.s2p", sort=True)
    assert network.s[:, 0, 0].tolist() == (network.f / 1e6).tolist() == [1, 2, 2.5, 3, 4, 5]
    assert "line 5" in notes and not network.noisy


def test_rows_of_five_are_noise_data(read):
    network, _ = read(
        f"# GHz S RI R 50\n1{TWO_PORT_ROW}2{TWO_PORT_ROW}1 1.5 0.5 30 0.2\n2 2 0.4 40 0.3\n", "a.s2p"
    )
    np.testing.assert_allclose(network.nfmin_db, [1.5, 2])
    np.testing.assert_allclose(network.rn, [10, 15])
    np.testing.assert_allclose(network.g_opt, [0.5, 0.4] * np.exp(1j * np.radians([30, 40])))


@pytest.mark.parametrize("row", ["2 nan 0", "2 0 inf", "NaN 0 0", "2 1e999 0"])
def test_values_that_are_not_finite_are_refused(refusal, row):
    assert "line 3" in refusal(f"# Hz S RI\n1 0 0\n{row}\n3 0 0\n")


@pytest.mark.parametrize(
    ("heads", "cells"),
    [("S34(DB),S34(DEG)", "-20,90"), ("S34(REAL),S34(IMAG)", "0,0.1"), ("S34(MAG),S34(DEG)", "0.1,90")],
)
def test_keysight_csv_takes_its_units_from_the_heads(read, heads, cells):
    text = f"!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz),{heads}\n1000,{cells}\n2000,{cells}\nEND\n\n"
    network, notes = read(text, "pna.csv")
    assert network.f.tolist() == [1000, 2000]
    np.testing.assert_allclose(network.s[:, 2, 3], 0.1j, atol=1e-16)
    assert len(missing_parameters(network)) == 15 and "not measurements" in notes


@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_a_pickle_is_never_loaded(refusal, tmp_path, protocol):
    class LeavesTrace:
        def __reduce__(self):
            return type(tmp_path).touch, (tmp_path / "unpickled",)

    refusal(pickle.dumps(LeavesTrace(), protocol), "dut.s2p")
    assert not (tmp_path / "unpickled").exists()
