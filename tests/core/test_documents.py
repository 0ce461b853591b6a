import json
from pathlib import PureWindowsPath

import numpy as np

from mwbench.core.documents import to_json


def test_results_become_strict_json():
    document = {
        "s": np.array([[1 + 2j, complex("nan")]]),
        "numbers": (np.float32(0.5), np.int64(3), np.bool_(True), -np.inf),
        1: PureWindowsPath(r"run\raw.s2p"),
    }
    expected = {"s": [[[1, 2], [None, 0]]], "numbers": [0.5, 3, True, None], "1": "run/raw.s2p"}
    assert json.loads(to_json(document)) == expected
