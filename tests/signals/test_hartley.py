import numpy as np
import pytest

from mwbench.core.errors import InputError, LimitError, ModelError
from mwbench.models.signals import (
    from_hartley_magnitudes,
    from_short_time_magnitudes,
    hartley_magnitudes,
    short_time_magnitudes,
)

N = np.arange(128)


def by_definition(x, points):
    angles = 2 * np.pi / points * np.outer(np.arange(points), np.arange(len(x)))
    return np.abs((np.cos(angles) + np.sin(angles)) @ x)


@pytest.mark.parametrize("trials", [100, pytest.param(2000, marks=pytest.mark.validation)])
def test_gaussian_sequences_of_128_samples(trials):
    for x in np.random.default_rng(0).normal(size=(trials, 128)):
        assert np.abs(from_hartley_magnitudes(by_definition(x, 512), x[0]) - x).max() < 1e-12


@pytest.mark.parametrize("length", [1, 2, 3, 17, 64])
@pytest.mark.parametrize("spare", [0, 1, 7])
def test_the_papers_least_number_of_magnitudes_is_enough(length, spare):
    for x in np.random.default_rng(length).normal(size=(5, length)):
        magnitudes = by_definition(x, max(1, 4 * (length - 1)) + spare)
        np.testing.assert_allclose(from_hartley_magnitudes(magnitudes, x[0], length=length), x, atol=1e-12)


@pytest.mark.parametrize(
    "x",
    [
        np.ones(128),
        1.0 * (N % 127 == 0),
        -np.cos(0.3 * N),
        np.exp(-(((N - 64) / 20) ** 2)),
        np.poly(-np.ones(20)),
    ],
    ids=["flat", "two ends", "tone", "pulse", "repeated zero"],
)
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_sequences_with_zeros_on_the_unit_circle_at_any_scale(x, scale):
    found = from_hartley_magnitudes(hartley_magnitudes(x * scale), x[0] * scale)
    assert np.abs(found / scale - x).max() < 1e-9 * np.abs(x).max()


def test_noisy_magnitudes_are_refused_unless_the_tolerance_allows_for_them():
    rng = np.random.default_rng(1)
    x = rng.normal(size=128)
    noisy = np.abs(hartley_magnitudes(x) + 1e-3 * rng.normal(size=512))
    with pytest.raises(ModelError, match="misses them by"):
        from_hartley_magnitudes(noisy, x[0])
    assert np.abs(from_hartley_magnitudes(noisy, x[0], tolerance=1e-3) - x).max() < 1e-3


@pytest.mark.parametrize(
    ("magnitudes", "first", "length", "error", "cause"),
    [
        (hartley_magnitudes([0, 1, 2]), 0, None, InputError, "first sample is zero"),
        (hartley_magnitudes([0, 1, 2]), 1e-17, None, InputError, "first sample is zero"),
        (hartley_magnitudes([1, 2, 4]), 1.1, None, ModelError, "ask for a first sample 0.909"),
        (hartley_magnitudes([1, 2, 4]), 1, 2, ModelError, "no sequence of 2 samples"),
        (np.random.default_rng(0).random(64), 0.1, None, ModelError, "no sequence"),
        (np.zeros(8), 1, None, ModelError, "too large"),
        (np.ones(8), 1, 4, InputError, "at least 12 magnitudes"),
        (-np.ones(8), 1, None, InputError, "negative"),
        ([1, np.nan], 1, None, InputError, "finite"),
        (np.ones(10_000), 1, None, LimitError, "limited to"),
    ],
)
def test_no_answer_is_better_than_a_wrong_one(magnitudes, first, length, error, cause):
    with pytest.raises(error, match=cause):
        from_hartley_magnitudes(magnitudes, first, length=length)


def test_short_time_frames_pass_their_sign_along_without_drift():
    x = np.random.default_rng(2).normal(size=3000)
    frames = short_time_magnitudes(x, 32)
    np.testing.assert_allclose(frames[1], by_definition(x[31:63], 128), atol=1e-12)
    found = from_short_time_magnitudes(frames, x[0])
    np.testing.assert_allclose(found, np.pad(x, (0, len(found) - len(x))), atol=1e-12)


def test_a_zero_where_frames_meet_is_named():
    with pytest.raises(InputError, match="frame 1, from sample 3: the first sample is zero"):
        from_short_time_magnitudes(short_time_magnitudes([1, 2, 3, 0, 5, 6, 7], 4), 1)
