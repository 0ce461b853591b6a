"""Damaged files give a result that is fit to use or one sentence: never another exception or a warning."""

import random
import re

import numpy as np
import pytest

from mwbench.core.errors import InputError
from mwbench.core.files import Column, read_network, read_table, touchstone_text
from mwbench.core.settings import read_toml

ROW = "0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8"
SEEDS = {
    "noise.s2p": f"! x\n# GHz S MA R 50\n1 {ROW}\n2 {ROW}\n1 1.5 0.5 30 0.2\n2 2 0.4 40 0.3\n",
    "hfss.s1p": "# GHz DB\n1 -3 10\n! Gamma ! 1 2\n! Port Impedance 50 1\n2 -4 20\n! Port Impedance 51 2",
    "z.txt": "# MHz Z RI R 75\n1 1 2 3 4 5 6\n 1 2 3 4 5 6\n 6 5 4 3 2 1\n",
    "two.ts": "[Version] 2.0\n# Hz Y RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    "[Number of Frequencies] 1\n[Reference] 50\n75\n[Matrix Format] Lower\n[Network Data]\n1 1 0\n2 0 3 0\n"
    "[Noise Data]\n1 1.5 0.5 30 20\n[End]\n",
    "a.cti": "CITIFILE A.01.00\nVAR FREQ MAG 2\nDATA S[1,1] RI\nDATA PORTZ[1] RI\nSEG_LIST_BEGIN\nSEG 1 2 2\n"
    "SEG_LIST_END\nBEGIN\n1,0\n0,1\nEND\nBEGIN\n50,0\n50,0\nEND\n",
    "pna.csv": "!CSV\nBEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)\n1,-3.5,10\n2,-4.5,20\nEND\n",
    "rs.csv": "#\nfreq[Hz];re:Trc1_S11;im:Trc1_S11;\n1;0,5;0,25;\n2;0,5;0,75;",
    "table.csv": 'Title\nfrequency,theta,gain,note\nGHz,deg,dB,\n1.5,0,3,"a, b"\n2.5,10,4,c\n',
    "a.toml": '[kit]\neps = 3.5 # x\nthru = { file = "C:\\a\\thru.s2p", length = "0 mm" }\nb = [1, \'c\']\n',
}
PIECES = [
    *'\n\t ,;"!#[]()-.e0\\\0\xa0²',
    "nan",
    "-inf",
    "1e308",
    "1e-320",
    "-1",
    "99",
    "9" * 30,
    "END",
    "R",
    "",
]
COLUMNS = [
    Column("frequency", kind="frequency"),
    Column("theta", kind="angle"),
    Column("gain_db", blanks=True),
    Column("note", text=True, optional=True),
]


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        parts = re.split(rng.choice([r"(?<=\n)", r"(\W)", r"(?=.)"]), text)
        here, other = rng.randrange(len(parts)), rng.choice(parts)
        changes = [[], [other], [parts[here], other], [rng.choice(PIECES)], [parts[here], rng.choice(PIECES)]]
        tail = parts[here + 1 :] if rng.random() < 0.95 else []
        text = "".join([*parts[:here], *rng.choice(changes), *tail])
    return text


def check(path):
    if path.suffix == ".toml":
        read_toml(path)
    elif path.stem == "table":
        assert np.isfinite(read_table(path, COLUMNS)[["frequency", "theta"]].to_numpy()).all()
    else:
        network = read_network(path, notes=[])
        assert np.isfinite(network.s).all() and (np.diff(network.f) > 0).all()
        try:
            touchstone_text(network)
        except InputError as error:
            pytest.fail(f"what was read cannot be written: {error}")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("trials", [150, pytest.param(3000, marks=pytest.mark.validation)])
@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(saved, name, trials):
    check(saved(SEEDS[name], name))
    rng, refused = random.Random(trials), 0
    for _ in range(trials):
        text = damaged(SEEDS[name], rng)
        try:
            check(saved(text, name))
        except InputError as error:
            assert name in str(error) and "\n" not in str(error), text
            refused += 1
        except Exception as error:
            error.add_note(repr(text))
            raise
    assert 0.2 < refused / trials < 0.99
