import numpy as np
import pytest

from mwbench.core.errors import InputError, LimitError
from mwbench.core.files import missing_parameters, read_network, touchstone_text
from mwbench.core.files.source import MAX_BYTES

ROW = " 1 0 2 0 3 0 4 0\n"


def version_2(ports, keywords, data, options="# Hz S RI R 50"):
    return f"[Version] 2.0\n{options}\n[Number of Ports] {ports}\n{keywords}\n[Network Data]\n{data}\n[End]\n"


@pytest.mark.parametrize(
    "text",
    [
        "# GHz S RI R 50\n1.1\t0.5\t-0.25\n\n\n2.3 +.125 1E-1",
        "# MHz S RI R 50\n1100,0.5,-0.25\n2300, 0.125, 0.1,\n",
        "# GHz;S;RI;R;50\n1,1;0,5;-0,25\n;;\n2,3;0,125;0,1;\n",
        '"# GHz S RI R 50",,\n"1.1","0.5","-0.25"\n"2.3","0.125","0.1"\n',
        "Filter 7\n2024-05-01 10:00\n# GHz S RI R 50\nfreq re im\n1.1 0.5 -0.25 ! first\n2.3 0.125 0.1\n\x1a",
        "# kHz S RI R 50\n1.1D6\xa00.5\xa0−0.25\n2300000 0.125 0.1\n",
        "# GHz S RI R 50\n2.3 0.125 0.1\n1.1 0.5 -0.25\n",
    ],
)
@pytest.mark.parametrize("name", ["a.S1P", "a.txt"])
def test_files_as_people_save_them_give_the_clean_result(read, text, name):
    network, _ = read(text, name)
    assert (network.f.tolist(), network.s[:, 0, 0].tolist()) == ([1.1e9, 2.3e9], [0.5 - 0.25j, 0.125 + 0.1j])


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        (" \n\n", "a.s1p", "is empty"),
        ("# Hz S RI\n", "a.s1p", "no rows of data"),
        ("# Hz S XY\n1 0 0\n", "a.s1p", "line 1: 'xy' in the option line"),
        ("#\n# Hz S XY\n1 0 0\n", "a.s1p", "line 2: 'xy'"),
        ("# Hz MHz\n1 0 0\n", "a.s1p", "both HZ and MHZ"),
        ("# Hz RI R 0\n1 0 0\n", "a.s1p", "line 1: a reference impedance"),
        ("# Hz RI\n1 0 0\n# MHz RI\n2 0 0\n", "a.s1p", "line 3: an option line comes after"),
        ("1000000 0 0\n2000000 0 0\n", "a.s1p", "no option line"),
        ("# Hz RI\nl 0.5 0.5\n2 0 0\n", "a.s1p", "line 2: 'l' is not a number"),
        ("# Hz RI\n1 0 0\n2 0_5 0\n", "a.s1p", "line 3: '0_5' is not a number"),
        ("# Hz RI\n1,000 1 0\n2,000 1 0\n", "a.s1p", "may group digits"),
        ("# Hz RI\n1 0,5 0\n2 0.5 0\n", "a.s1p", "one decimal mark"),
        ("# Hz RI\n1 0 0\n2 0\n3 0 0\n", "a.s1p", "line 3: this point has 2 numbers"),
        ("# Hz RI\n1,0,0\n2,,0\n", "a.s1p", "line 3: this point has 2 numbers"),
        ("# Hz RI\n-1 0 0\n", "a.s1p", "line 2: the frequency is negative"),
        ("# Hz RI\n1 0 0\n1 1 0\n", "a.s1p", "line 3: the frequency 1 Hz does not rise"),
        ("# Hz MA\n1 -20 0\n", "a.s1p", "line 2: a magnitude is negative"),
        ("# Hz RI\n1 0 0\n2 0 0\n3 0 0\n", "a.s2p", "rename it .s1p"),
        (f"# Hz RI\n1{ROW}2{ROW}", "a.s1p", "rename it .s2p"),
        (f"# Hz RI\n1{ROW}2 0.1 0 0.2 0", "a.s2p", "line 3: this point has 5 numbers where a 2-port needs 9"),
        ("# Hz H RI\n1 0 0\n", "a.s1p", "only for two ports"),
        ("# Hz RI\n1 0 0\n! Port Impedance 50 0\n2 0 0\n", "a.s1p", "1 'Port Impedance' comments for 2"),
        ("# Hz RI\n1 0 0\n\0\0\0", "a.s1p", "line 3: there are zero bytes"),
        ("PK\x03\x04", "a.csv", "save the sheet as CSV"),
        (
            version_2(1, "[Number of Frequencies] 3", "1 0 0\n2 0 0"),
            "a.ts",
            "given as 3, but the file holds 2",
        ),
        (version_2(2, "[Mixed-Mode Order] D1,2 C1,2", f"1{ROW}"), "a.ts", "line 4: mixed-mode"),
        (version_2(2, "[Reference] 50", f"1{ROW}"), "a.ts", "1 reference impedances for 2 ports"),
        (version_2(1, "[Binary] 64-bit", "1 0 0"), "a.ts", "line 4: '[binary]' is not a keyword"),
        (version_2(1, "[Matrix Format] Diagonal", "1 0 0"), "a.ts", "not one of full, lower, upper"),
        (version_2(1, "", "1 0\n2 0 0\n3 0 0 0"), "a.ts", "line 6: this point has 2 numbers"),
        (version_2(1, "", "1 0 0").replace("2.0", "3.0"), "a.ts", "version '3.0'"),
    ],
)
def test_bad_files_are_refused_by_line_and_cause(refusal, text, name, cause):
    assert cause in refusal(text, name)


def test_a_two_port_goes_by_columns_unless_version_2_says_otherwise(read):
    assert read(f"# Hz RI\n1{ROW}", "a.s2p")[0].s[0].tolist() == [[1, 3], [2, 4]]
    assert read("# Hz RI\n1 1 0 2 0\n3 0 4 0\n2 1 0 2 0\n3 0 4 0\n", "a.s2p")[0].s[1, 1, 0] == 2
    for order, s21 in (("21_12", 2), ("12_21", 3)):
        assert read(version_2(2, f"[Two-Port Data Order] {order}", f"1{ROW}"), "a.ts")[0].s[0, 1, 0] == s21


@pytest.mark.parametrize(
    ("shape", "data"), [("Lower", "1 1 0\n2 0 4 0\n3 0 5 0 6 0"), ("upper", "1 1 0 2 0 3\n0 4 0 5 0\n6 0")]
)
def test_triangular_matrices_and_a_reference_for_each_port(read, shape, data):
    network, _ = read(version_2(3, f"[Matrix Format] {shape}\n[Reference] 25\n50 ! two\n75", data), "a.ts")
    assert network.s[0].tolist() == [[1, 2, 3], [2, 4, 5], [3, 5, 6]]
    assert network.z0[0].tolist() == [25, 50, 75]


@pytest.mark.parametrize("kind", "zyhg")
def test_circuit_parameters_become_the_same_s_as_in_scikit_rf(read, random_network, kind):
    def row(matrix):
        return "1 " + " ".join(f"{value.real} {value.imag}" for value in matrix.T.ravel().tolist()) + "\n"

    def matrix_of(network):
        return np.linalg.inv(network.h[0]) if kind == "g" else getattr(network, kind)[0]

    unequal = random_network(2, 1, z0=[[25, 75]])
    text = version_2(
        2, "[Two-Port Data Order] 21_12\n[Reference] 25 75", row(matrix_of(unequal)), f"# Hz {kind} RI"
    )
    np.testing.assert_allclose(read(text, "a.ts")[0].s, unequal.s, atol=1e-12)
    normalised = random_network(2, 1, z0=1)
    network, notes = read(f"# Hz {kind} RI R 75\n{row(matrix_of(normalised))}", f"a.{kind}2p")
    np.testing.assert_allclose(network.s, normalised.s, atol=1e-12)
    assert (network.z0 == 75).all() and "converted" in notes


def test_minus_infinity_db_is_zero(read):
    assert read("# Hz DB\n1 -inf 0\n")[0].s[0, 0, 0] == 0


def test_assumptions_are_noted(read):
    assert "'# GHz S MA R 50' was assumed" in read("1 0.5 0\n")[1]
    assert "line 2: a second, different option line" in read("# Hz RI\n# MHz RI\n1 0 0\n")[1]
    assert "S12 and S22 are zero" in read("# Hz RI\n1 1 0 1 0 0 0 0 0\n", "a.s2p")[1]
    assert missing_parameters(read("# Hz RI\n1 1 0 2 0\n2 1 0 2 0\n", "a.s2p")[0]) == ("S12", "S22")


@pytest.mark.parametrize("ports", [1, 2, 3])
def test_a_fixed_format_file_cut_anywhere_never_gives_a_wrong_value(read, random_network, ports):
    whole = random_network(ports, 51)
    head, *rows = touchstone_text(whole).splitlines()
    text = "\n".join([head, *(" ".join(f"{float(word):.5e}" for word in row.split()) for row in rows)])
    name, refused = f"a.s{ports}p", 0
    clean = read(text, name)[0]
    for cut in range(len(text) - 25 * ports**2, len(text)):
        try:
            network = read(text[:cut], name)[0]
        except InputError:
            refused += 1
        else:
            assert np.array_equal(network.s, clean.s[: len(network.f)])
    assert refused > 20 * ports**2


def test_a_last_number_that_may_be_whole_is_read_with_a_note(read):
    network, notes = read("# Hz RI\n1 0 0.25\n2 0 0.35\n3 0 0.45\n4 0 0.5")
    assert network.s[-1, 0, 0] == 0.5j and "line 5: the file may be cut short" in notes


def test_limits(tmp_path, saved):
    with (tmp_path / "big.s4p").open("wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    long_line = saved("1 " * 600_000)
    many_ports = saved(version_2(1000, "", "1 0 0"), "a.ts")
    for path in (tmp_path / "big.s4p", long_line, many_ports):
        with pytest.raises(LimitError, match="limit of"):
            read_network(path)


def test_a_folder_or_a_missing_file_is_named(tmp_path):
    for path in (tmp_path, tmp_path / "absent.s2p"):
        with pytest.raises(InputError, match="cannot read"):
            read_network(path)


@pytest.mark.validation
def test_a_four_port_of_100001_points_is_within_the_limits_even_as_utf_16(read, random_network):
    network = random_network(4, 100_001)
    assert np.array_equal(read(touchstone_text(network).encode("utf-16"), "a.s4p")[0].s, network.s)
