"""SCPI's grammar: headers in long and short form, parameters, and blocks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any, Protocol

_ERROR_TEXTS = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -200: "Execution error",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -231: "Data questionable",
    -350: "Queue overflow",
}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,3})?)\s*([A-Z]*)")
_SUFFIXES = {
    "": "1", "HZ": "1", "KHZ": "1e3", "MHZ": "1e6", "GHZ": "1e9", "THZ": "1e12",
    "DBM": "1", "DB": "1", "S": "1", "MS": "1e-3", "US": "1e-6", "V": "1", "MV": "1e-3",
}  # fmt: skip
_NODE = re.compile(r"(\[?):?([*\w|]+)(#?):?\]?")


class ScpiError(Exception):
    """An entry for the error queue. A standard code needs no text."""

    def __init__(self, code: int, text: str | None = None) -> None:
        self.code = code
        self.text = text or _ERROR_TEXTS[code]
        super().__init__(self.text)


@dataclass(frozen=True)
class Call:
    """A command's parameters, without their quotes, and the number at each `#` of its header (default 1)."""

    arguments: tuple[str, ...] = ()
    suffixes: tuple[int, ...] = ()

    def argument(self, index: int = 0) -> str:
        if index >= len(self.arguments):
            raise ScpiError(-109)
        return self.arguments[index]


class Kind(Protocol):
    """How a setting's value is read from a command and shown in a reply."""

    def parse(self, text: str) -> Any: ...

    def show(self, value: Any) -> str: ...


@dataclass(frozen=True)
class Number:
    """With `steps`, a value is silently rounded up to the next of them."""

    low: float
    high: float
    integer: bool = False
    steps: Sequence[float] = ()

    def parse(self, text: str) -> float:
        if is_keyword(text, "MINimum") or is_keyword(text, "MAXimum"):
            value = self.low if is_keyword(text, "MINimum") else self.high
        else:
            value = parse_number(text)
        if not self.low <= value <= self.high:
            raise ScpiError(-222)
        value = next((step for step in self.steps if step >= value), value)
        return round(value) if self.integer else value

    def show(self, value: float) -> str:
        return f"{value:+.0f}" if self.integer else f"{value:+.14E}"


@dataclass(frozen=True)
class Flag:
    on: str = "1"
    off: str = "0"

    def parse(self, text: str) -> bool:
        if text.upper() not in ("ON", "1", "+1", "OFF", "0", "+0", self.on, self.off):
            raise ScpiError(-224)
        return text.upper() in ("ON", "1", "+1", self.on)

    def show(self, value: bool) -> str:
        return self.on if value else self.off


class Choice:
    """One of some keywords, such as "LINear". It is kept and shown in its short form."""

    def __init__(self, *keywords: str) -> None:
        self._keywords = keywords

    def parse(self, text: str) -> str:
        for keyword in self._keywords:
            if is_keyword(text, keyword):
                return _short(keyword)
        raise ScpiError(-224)

    def show(self, value: str) -> str:
        return value


def parse_number(text: str) -> float:
    match = _NUMBER.fullmatch(text.strip().upper())
    if match is None:
        raise ScpiError(-104)
    if match[2] not in _SUFFIXES:
        raise ScpiError(-131)
    return float(Decimal(match[1]) * Decimal(_SUFFIXES[match[2]]))


def is_keyword(text: str, keyword: str) -> bool:
    return text.upper() in (keyword.upper(), _short(keyword))


@cache
def header_pattern(header: str) -> re.Pattern[str]:
    """Matches upper-case headers with a leading colon against one like "[SENSe#]:BANDwidth|BWIDth"."""
    pattern = ""
    for optional, keywords, suffix in _NODE.findall(header):
        forms = [re.escape(form) for word in keywords.split("|") for form in (word.upper(), _short(word))]
        digits = r"(\d{0,4})" if suffix else ""
        pattern += f"(?::(?:{'|'.join(forms)}){digits}){'?' if optional else ''}"
    return re.compile(pattern)


@lru_cache(maxsize=64)  # A client that sweeps sends the same few messages again and again.
def parse_message(message: bytes) -> list[tuple[str, bool, tuple[str, ...]]]:
    """For each command: its header in upper case, whether it is a query, and its parameters unquoted."""
    commands = []
    for unit in _split_outside_quotes(message.decode("latin-1"), ";"):
        header, *parameters = unit.split(maxsplit=1)
        arguments = tuple(text.strip("'\"") for text in _split_outside_quotes("".join(parameters), ","))
        commands.append((header.upper().removesuffix("?"), header.endswith("?"), arguments))
    return commands


def _split_outside_quotes(text: str, separator: str) -> list[str]:
    parts = re.findall(rf"""(?:'[^']*'|"[^"]*"|[^{separator}])+""", text)
    return [part.strip() for part in parts if part.strip()]


def block(payload: bytes, digits: int = 0) -> bytes:
    """An IEEE 488.2 block whose length has at least `digits` digits."""
    length = f"{len(payload):0{digits}d}"
    return f"#{len(length)}{length}".encode() + payload


@cache
def _short(keyword: str) -> str:
    return "".join(character for character in keyword if not character.islower())
