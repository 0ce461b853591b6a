from threading import Event

import pytest

from mwbench.core.errors import CancelledError
from mwbench.core.progress import Monitor


def test_parts_nest_and_stay_within_their_share():
    seen = []
    inner = Monitor(lambda fraction, step: seen.append((fraction, step))).part(0.5, 1).part(0, 0.5)
    for fraction in (-1, 0.5, 2):
        inner.report(fraction, "fill")
    assert seen == [(0.5, "fill"), (0.625, "fill"), (0.75, "fill")]


def test_cancelling_reaches_every_part():
    cancel = Event()
    part = Monitor(cancel=cancel).part(0, 0.5)
    part.report(0.1, "fill")
    cancel.set()
    with pytest.raises(CancelledError):
        part.report(0.2, "fill")
