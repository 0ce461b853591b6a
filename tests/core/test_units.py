import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mwbench.core.errors import InputError, LimitError
from mwbench.core.units import format_quantity, parse_frequencies, parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("0.794 mm", "length", 0.794e-3),
        ("62 mil", "length", 1.5748e-3),
        (" −35\xa0µm ", "length", -35e-6),
        ("7.6GHz", "frequency", 7.6e9),
        ("1e3 khz", "frequency", 1e6),
        ("180°", "angle", math.pi),
        ("20 degC", "temperature", 293.15),
        ("1013 hPa", "pressure", 101300),
        ("75 \u2126", "impedance", 75),
    ],
)
def test_quantities_become_the_nearest_si_float(text, kind, value):
    assert parse_quantity(text, kind) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.5", "has no unit"),
        ("1,5 mm", "comma"),
        ("1 GHz", "not a unit of length"),
        ("nan mm", "not a valid length"),
        ("", "not a valid length"),
        ("1e999 m", "too large"),
        ("1e1000 m", "not a"),
    ],
)
def test_bad_quantities_are_refused_by_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, "length")


@settings(derandomize=True, deadline=None, database=None, max_examples=100)
@given(
    st.floats(-1e15, 1e15),
    st.sampled_from(["length", "frequency", "angle", "time", "temperature", "capacitance"]),
)
def test_a_quantity_written_in_full_reads_back_exactly(value, kind):
    assert parse_quantity(format_quantity(value, kind, None), kind) == value


def test_the_unit_shown_suits_the_size():
    assert [format_quantity(f, "frequency") for f in (0, 999e3, 2.45e9)] == ["0 Hz", "999 kHz", "2.45 GHz"]


def test_sweeps_and_lists():
    assert parse_frequencies("1GHz:2GHz:3").tolist() == [1e9, 1.5e9, 2e9]
    assert parse_frequencies("18.7GHz, 10.65 GHz,18700MHz").tolist() == [10.65e9, 18.7e9]
    with pytest.raises(LimitError):
        parse_frequencies("1GHz:2GHz:99999999999")


@pytest.mark.parametrize(
    "text",
    ["1GHz:2GHz", "2GHz:1GHz:5", "1GHz:2GHz:1", "1:2:3", "0Hz", "1,5GHz", "", "1GHz:1.0000000000000002GHz:9"],
)
def test_bad_sweeps_are_refused(text):
    with pytest.raises(InputError):
        parse_frequencies(text)
