import io
import json
from pathlib import Path

import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mwbench.core.errors import InputError
from mwbench.core.files import missing_parameters, read_network, touchstone_text, write_touchstone
from mwbench.core.networks import Labels, labels_of, make_network, set_labels

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)


def by_scikit_rf(path):
    return skrf.Network(io.StringIO(path.read_text(encoding="utf-8")), name=path.name)


@st.composite
def networks(draw):
    ports = draw(st.integers(1, 6))
    frequencies = sorted(draw(st.sets(st.floats(0, 1e15), min_size=1, max_size=4)))
    s = draw(arrays(float, (len(frequencies), ports, 2 * ports), elements=st.floats(-1e300, 1e300)))
    impedances = st.builds(complex, st.floats(1e-3, 1e4), st.floats(-100, 100))
    z0 = draw(st.floats(1e-3, 1e4) | arrays(complex, (len(frequencies), ports), elements=impedances))
    return make_network(frequencies, s.view(complex), z0)


@seeded
@given(networks(), st.lists(st.text() | st.sampled_from(["Gamma 1 2", "Port Impedance 1 0", "\r# MHz DB"])))
def test_any_network_under_any_comments_reads_back_bit_for_bit(tmp_path_factory, network, comments):
    path = tmp_path_factory.getbasetemp() / f"any.s{network.nports}p"
    write_touchstone(network, path, comments=comments)
    ours = read_network(path, notes=[])
    assert ours.s.tobytes() == network.s.tobytes()
    for again in (ours, by_scikit_rf(path)):
        for field in ("f", "s", "z0", "s_def"):
            assert np.array_equal(getattr(again, field), getattr(network, field))


@pytest.mark.parametrize("form", ["ri", "ma", "db"])
@pytest.mark.parametrize("ports", [1, 2, 3, 5])
def test_we_read_what_scikit_rf_writes(read, random_network, form, ports):
    network = random_network(ports, z0=75)
    network.frequency.unit = "MHz"
    again, _ = read(network.write_touchstone("a", form=form, return_string=True), "no-extension")
    np.testing.assert_allclose(again.s, network.s, atol=1e-14)
    assert np.array_equal(again.f, network.f) and (again.z0 == 75).all()


def test_labels_survive_and_a_line_impedance_is_written_as_nominal(tmp_path, random_network):
    labels = {"simulated": True, "plane": "thru centre", "line_impedance": True, "flagged": ((1e9, 1.5e9),)}
    network = set_labels(random_network(1, 3, z0=[[48], [49], [53]]), **labels)
    write_touchstone(network, tmp_path / "a.s1p")
    again = read_network(tmp_path / "a.s1p")
    assert labels_of(again) == Labels(**labels)
    assert np.array_equal(again.s, network.s) and (again.z0 == 49).all()


def test_the_kept_sample_still_reads_and_is_written_the_same():
    path = Path(__file__).parent / "samples" / "labelled.s2p"
    network = read_network(path, notes=[])
    assert labels_of(network) == Labels(simulated=True, plane="thru centre")
    assert missing_parameters(network) == ("S12", "S22")
    assert (network.z0[1].tolist(), network.s_def, network.s[0, 1, 0]) == (
        [49 - 1j, 75],
        "pseudo",
        0.5 - 0.25j,
    )
    assert touchstone_text(network) == path.read_text(encoding="utf-8")


def test_noise_data_survive(read):
    text = "# GHz S RI R 75\n1 0 0 2 0 0 0 0 1\n2 0 0 2 0 0 0 0 1\n1 1.5 0.5 30 0.2\n2 2 0.4 -140 0.3\n"
    written = np.loadtxt(touchstone_text(read(text, "a.s2p")[0]).splitlines()[-2:])
    np.testing.assert_allclose(written, [[1e9, 1.5, 0.5, 30, 0.2], [2e9, 2, 0.4, -140, 0.3]])


def test_a_refused_write_leaves_the_old_file(saved, random_network):
    path = saved("old")
    with pytest.raises(InputError, match=r"ends in \.s2p"):
        write_touchstone(random_network(2), path)
    with pytest.raises(InputError, match="at 2 Hz are not finite"):
        write_touchstone(make_network([1, 2], [0, np.nan]), path)
    assert path.read_text() == "old"


def test_convert_writes_clean_touchstone_and_says_what_it_assumed(cli, saved, tmp_path):
    source = saved("freq[Hz];db:Trc1_S21;ang:Trc1_S21;\n1,5E9;-20,0;0;\n".encode("utf-16"), "a.csv")
    outcome = cli("convert", source, "--out", tmp_path / "a.s2p", "--json")
    assert (outcome.status, json.loads(outcome.stdout)["missing"]) == (0, ["S11", "S12", "S22"])
    assert "decimal marks" in outcome.stderr
    assert by_scikit_rf(tmp_path / "a.s2p").s.tolist() == [[[0, 0], [0.1, 0]]]
    assert missing_parameters(read_network(tmp_path / "a.s2p", notes=[])) == ("S11", "S12", "S22")
    assert "holds only S21" in cli("convert", source, "--out", tmp_path / "a.s1p").stderr
    assert by_scikit_rf(tmp_path / "a.s1p").s.tolist() == [[[0.1]]]


def test_convert_renormalises_only_when_asked(cli, saved, tmp_path):
    source, out = (
        saved("# Hz RI\n1 0 0\n! Port Impedance 75 0\n2 0 0\n! Port Impedance 25 0\n"),
        tmp_path / "b.s1p",
    )
    assert "--z0 50ohm" in cli("convert", source, "--out", out).stderr
    assert by_scikit_rf(out).z0.tolist() == [[75], [25]]
    assert cli("convert", source, "--out", out, "--z0", "50ohm").status == 0
    np.testing.assert_allclose(by_scikit_rf(out).s[:, 0, 0], [1 / 5, -1 / 3])
    assert "Port Impedance" not in out.read_text()


def test_convert_never_overwrites_its_input(cli, saved):
    source = saved("# Hz RI\n1 0 0\n")
    outcome = cli("convert", source, "--out", source)
    assert (outcome.status, source.read_text()) == (2, "# Hz RI\n1 0 0\n")
