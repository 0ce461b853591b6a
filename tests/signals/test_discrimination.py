import json
from collections import Counter

import numpy as np
import pytest

from mwbench.core.errors import InputError
from mwbench.core.files import write_touchstone
from mwbench.core.networks import make_network
from mwbench.models.signals import Library, identify

F = np.linspace(1e9, 5e9, 201)
BAR = [(1.5e9, 12), (3.1e9, 20), (4.4e9, 25)]
RING = [(2.0e9, 30), (3.9e9, 35)]


def library_of(objects, **options):
    entries = [
        {"name": name, "resonances": [{"frequency": f, "q": q} for f, q in resonances]}
        for name, resonances in objects.items()
    ]
    return Library(objects=entries, **options)


def echo(resonances, rng, snr_db=20, f=F):
    """|sum of poles with complex Gaussian residues + complex noise|, the SNR being that of the mean power."""
    centres, q = np.transpose(resonances)
    poles, s = centres * (1j - 0.5 / q), 1j * f[:, None]
    residues = rng.normal(size=(len(q), 2)) @ [1, 1j] * centres / q
    field = (residues / (s - poles) + residues.conj() / (s - poles.conj())).sum(axis=1)
    noise = np.sqrt(np.mean(np.abs(field) ** 2) / 2) * 10 ** (-snr_db / 20)
    return np.abs(field + noise * rng.normal(size=(len(f), 2)) @ [1, 1j])


@pytest.mark.parametrize("trials", [100, pytest.param(1000, marks=pytest.mark.validation)])
def test_five_resonators_at_20_db_and_a_sixth_that_is_not_listed(trials):
    rng, tally = np.random.default_rng(0), Counter()
    for _ in range(trials):
        *known, stranger = rng.uniform([1.2e9, 10], [4.8e9, 40], size=(6, 3, 2))
        library, chosen = library_of(dict(zip("abcde", known, strict=True))), rng.integers(5)
        tally["right"] += identify(F, echo(known[chosen], rng), library).name == "abcde"[chosen]
        tally["none"] += identify(F, echo(stranger, rng), library).name is None
    print(tally)
    assert min(tally.values()) >= 0.95 * trials


@pytest.mark.parametrize("snr_db", [20, 200])
def test_more_resonances_do_not_win_by_their_number(snr_db):
    library = library_of({"both": BAR + RING, "ring": RING})
    assert identify(F, echo(RING, np.random.default_rng(0), snr_db), library).name == "ring"
    assert identify(F, echo(BAR + RING, np.random.default_rng(0), snr_db), library).name == "both"


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_sweep_without_resonances_is_none_of_these(noise):
    amplitude = 1 + noise * np.random.default_rng(0).normal(size=len(F))
    found = identify(F, amplitude, library_of({"bar": BAR}), reflection=True)
    assert found.name is None and "no resonance above its noise" in found.warnings[0]


def test_a_tolerance_lets_the_resonances_move_together():
    sweep = echo([(f * 1.017, q) for f, q in RING], np.random.default_rng(1), 40)
    assert identify(F, sweep, library_of({"ring": RING})).name is None
    found = identify(F, sweep, library_of({"ring": RING, "bar": BAR}, frequency_tolerance=0.03))
    assert (found.name, found.matches[0].frequency_shift) == ("ring", pytest.approx(0.017, abs=1e-3))


def test_doubts_are_warnings():
    library = library_of({"ring": RING, "twin": RING, "high": [(20e9, 10)], "sharp": [(2e9, 5000)]})
    warnings = "\n".join(identify(F, echo(RING, np.random.default_rng(0), 5), library).warnings)
    for words in (
        "'twin' fits about as well",
        "'high' has no resonance within",
        "narrower than",
        "too noisy",
    ):
        assert words in warnings


@pytest.mark.parametrize("coupling", [0.2, 1, 5])
def test_a_loaded_resonator_is_known_by_its_unloaded_q(coupling):
    f = np.linspace(1.9e9, 2.1e9, 201)
    z = 0.4j + coupling / (1 + 50j * (f / 2e9 - 2e9 / f))
    library = library_of({"lossy": [(2e9, 35)], "this": [(2e9, 50)], "lower": [(1.9e9, 50)]})
    found = identify(f, 0.9 * np.abs((z - 1) / (z + 1)), library, reflection=True)
    assert found.name == "this" and found.matches[0].score > 0.999


def test_one_strongly_coupled_resonance_cannot_tell_detuning_from_feed_reactance():
    f = np.linspace(1.9e9, 2.1e9, 201)
    z = 0.4j + 5 / (1 + 50j * (f / 2e9 - 2e9 / f))
    library = library_of({"this": [(2e9, 50)], "higher": [(2.04e9, 50)]})
    assert "about as well" in identify(f, np.abs((z - 1) / (z + 1)), library, reflection=True).warnings[0]


@pytest.mark.parametrize(
    ("f", "amplitude", "cause"),
    [
        (F[:5], F[:5], "at least 16"),
        (F[::-1], F, "rising"),
        (F, -20 + 0 * F, "not in dB"),
        (F, F * np.nan, "finite"),
    ],
)
def test_bad_sweeps_are_refused(f, amplitude, cause):
    with pytest.raises(InputError, match=cause):
        identify(f, amplitude, library_of({"bar": BAR}))


def test_bad_libraries_are_refused():
    with pytest.raises(InputError, match="either resonances or a device"):
        Library(objects=[{"name": "a"}])
    with pytest.raises(InputError, match="two objects are named 'a'"):
        Library(objects=[{"name": "a", "device": "a.toml"}] * 2)


@pytest.fixture
def library_file(tmp_path):
    library_of({"bar": BAR, "ring": RING}).save(tmp_path / "library.toml")
    return tmp_path / "library.toml"


@pytest.mark.parametrize(
    ("head", "shown"),
    [
        ("amplitude", lambda a: a),
        ("S21 (dB)", lambda a: 20 * np.log10(a)),
        ("RCS [dBsm]", lambda a: 20 * np.log10(a) - 30),
    ],
)
def test_the_command_reads_tables_without_phases(cli, tmp_path, library_file, head, shown):
    rows = np.column_stack([F / 1e9, shown(echo(BAR, np.random.default_rng(0), 30))])
    np.savetxt(tmp_path / "sweep.csv", rows, delimiter=",", header=f"frequency (GHz),{head}", comments="")
    outcome = cli("identify", tmp_path / "sweep.csv", library_file)
    assert (outcome.status, outcome.stdout.splitlines()[0], outcome.stderr) == (0, "bar", "")


def test_the_command_picks_a_trace_and_exits_1_for_none_of_these(cli, tmp_path, library_file):
    rng, s = np.random.default_rng(0), np.ones((len(F), 2, 2))
    s[:, 1, 0], s[:, 0, 1] = echo(RING, rng), echo([(2.6e9, 20)], rng)
    write_touchstone(make_network(F, s), tmp_path / "a.s2p")
    document = json.loads(cli("identify", tmp_path / "a.s2p", library_file, "--json").stdout)
    assert document["name"] == "ring" and "S21 was used" in document["warnings"][0]
    outcome = cli("identify", tmp_path / "a.s2p", library_file, "--parameter", "S12")
    assert (outcome.status, outcome.stdout.splitlines()[0]) == (1, "none of these")
