"""Column heads: a name, perhaps with a unit, however the two are joined."""

import re
import unicodedata

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError
from mwbench.core.files.numbers import scaled
from mwbench.core.units import Kind, parse_quantity

FREQUENCY_NAMES = ("frequency", "freq", "f", "frequencies", "stimulus", "frequenz", "frequence")

_SPELLED = str.maketrans({"θ": "theta", "φ": "phi", "ε": "eps", "μ": "mu", "δ": "delta", "′": "'", '"': "''"})
_UNIT_WORDS = {
    "degree": "deg", "degrees": "deg", "degs": "deg", "radian": "rad", "radians": "rad",
    "hertz": "Hz", "kelvin": "K", "sec": "s", "seconds": "s",
}  # fmt: skip
_BRACKETED = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]]\s*")
_JOINED = re.compile(r"(.*?)(?: in |[\s_/,]+)([^\s_/,]+)")
_LONGEST_HEAD = 200


def plain_name(head: str) -> str:
    """Lower-case letters, digits and primes: "Gain (dB)" and "gain_db" are the same name."""
    text = unicodedata.normalize("NFKD", head.replace("\u2019", "'").replace("\u201d", '"')).casefold()
    return re.sub(r"[^\w'%]|_", "", text.translate(_SPELLED))


def name_and_unit(head: str) -> tuple[str, str]:
    """("freq", "MHz") from "Freq [MHz]", "freq_MHz", "Freq/MHz" or "Freq in MHz"."""
    head = head.strip()[:_LONGEST_HEAD]
    match = _BRACKETED.fullmatch(head) or _JOINED.fullmatch(head)
    return (plain_name(match[1]), match[2].strip()) if match else (plain_name(head), "")


def unit_in(head: str, names: tuple[str, ...], kind: Kind) -> str | None:
    """The unit in a head that bears one of `names`; "" if it has none; None for any other head."""
    whole = plain_name(head)
    name, unit = name_and_unit(head)
    # Brackets always hold a unit, known or not; "theta_error" is another column.
    if name in names and (is_unit(unit, kind) or head.rstrip().endswith((")", "]"))):
        return unit
    if whole in names:
        return ""
    endings = (whole.removeprefix(name) for name in names if len(name) > 1 and whole.startswith(name))
    return next((ending for ending in endings if len(ending) > 1 and is_unit(ending, kind)), None)


def is_unit(unit: str, kind: Kind) -> bool:
    try:
        _quantity(1, unit, kind)
    except InputError:
        return False
    return True


def to_si(values: FloatArray, unit: str, kind: Kind) -> FloatArray:
    offset = _quantity(0, unit, kind)
    return values + offset if offset else scaled(values, _quantity(1, unit, kind))


def _quantity(number: int, unit: str, kind: Kind) -> float:
    return parse_quantity(f"{number} {_UNIT_WORDS.get(unit.lower(), unit)}", kind)
