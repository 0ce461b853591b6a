import dataclasses

import numpy as np
import pytest

from mwbench.models import cache, solve, solve_fields, spectral


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MWBENCH_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def sweep(make_device, monkeypatch, folder):
    """Solves a small case; `sweep.count` is how often the solver itself ran."""
    real = spectral.sweep

    def counted(*arguments):
        run.count += 1
        return real(*arguments)

    def run(frequencies=7e9, accuracy="draft", cache=True, **keys):
        return solve(make_device(**keys), frequencies, accuracy=accuracy, cache=cache)

    run.count = 0
    monkeypatch.setattr(spectral, "sweep", counted)
    return run


def test_a_repeated_sweep_comes_back_whole_without_solving(sweep):
    first, second = (sweep("7GHz:12GHz:5", width=8) for _ in range(2))
    assert sweep.count == 1
    assert first.warnings and first.resonances
    for field in dataclasses.fields(first):
        np.testing.assert_equal(getattr(second, field.name), getattr(first, field.name))
        assert type(getattr(second, field.name)) is type(getattr(first, field.name))


def test_any_change_of_the_request_or_the_source_solves_again(sweep, monkeypatch):
    sweep()
    sweep(eps_r=np.nextafter(3.5, 4))
    sweep(frequencies=7e9 + 1)
    sweep(accuracy="normal")
    sweep(cache=False)
    monkeypatch.setattr(cache, "_source_hash", lambda _: "edited")
    sweep()
    assert sweep.count == 6


@pytest.mark.parametrize("feed_length", [None, 0.1])
def test_cached_fields_keep_their_pattern(make_device, folder, feed_length):
    first, second = (
        solve_fields(make_device(offset=2), 7e9, accuracy="draft", feed_length=feed_length) for _ in range(2)
    )
    theta, phi = np.linspace(-1.57, 2, 30)[:, None], np.linspace(-4, 7, 13)
    assert type(second.far_field) is not type(first.far_field)
    assert np.array(second.far_field(theta, phi)) == pytest.approx(
        np.array(first.far_field(theta, phi)), abs=1e-5
    )
    assert (second.s11, second.power, second.details) == (first.s11, first.power, first.details)
    np.testing.assert_equal(vars(second.currents), vars(first.currents))


@pytest.mark.parametrize("damage", ["empty", "cut short", "flipped bit", "pickle"])
def test_a_damaged_entry_is_solved_again_and_replaced(sweep, folder, damage):
    expected = sweep().s11
    (entry,) = folder.iterdir()
    content = bytearray(entry.read_bytes())
    content[content.index(expected.tobytes()) + 5] ^= 1
    entry.write_bytes({"flipped bit": content, "cut short": content[:500]}.get(damage, b""))
    if damage == "pickle":
        np.savez(entry, plain=np.array([{}], dtype=object))
    assert sweep().s11 == expected and sweep().s11 == expected
    assert sweep.count == 2


def test_a_cache_that_cannot_be_written_only_costs_time(sweep, folder):
    folder.write_text("a file in the folder's place")
    assert sweep().s11 == sweep().s11
    assert sweep.count == 2


def test_the_cache_stays_bounded_and_leaves_other_files_alone(sweep, folder, monkeypatch):
    sweep(6e9)
    (entry,) = folder.iterdir()
    monkeypatch.setattr(cache, "MAX_BYTES", 2.5 * entry.stat().st_size)
    (folder / "mine.npz").write_bytes(bytes(100_000))
    for frequency in (7e9, 8e9):
        sweep(frequency)
    assert not entry.exists()
    assert len(list(folder.iterdir())) == 3
