"""What a report is made of. Everything here is plain text, which the template escapes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from matplotlib.figure import Figure

Tone = Literal["good", "bad", "plain"]


@dataclass(frozen=True)
class Table:
    """With no heads, the rows are names and values."""

    rows: Sequence[Sequence[str]]
    heads: Sequence[str] = ()
    caption: str = ""
    folded: bool = False  # long, and shown on demand


@dataclass(frozen=True)
class Plot:
    name: str  # of its files
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Headline:
    """One of the results at the top of the page."""

    label: str
    value: str
    detail: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[str | Table | Plot]
    warnings: Sequence[str] = ()
    headlines: Sequence[Headline] = field(default=())
