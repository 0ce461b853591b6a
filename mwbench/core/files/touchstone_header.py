"""The layout of a Touchstone file: option line, keywords, comments, and which lines hold numbers."""

import re
from dataclasses import dataclass, field

from mwbench.core.files.numbers import NUMBER, read_rows
from mwbench.core.files.source import Line, Source, quote

_SCALES = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_FIELDS = {
    **dict.fromkeys(_SCALES, "unit"),
    **dict.fromkeys("syzgh", "parameter"),
    **dict.fromkeys(("ri", "ma", "db"), "form"),
}
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_VALUE_KEYWORDS = (
    "version",
    "number of ports",
    "two port data order",
    "number of frequencies",
    "number of noise frequencies",
    "matrix format",
)
_BLOCK_KEYWORDS = ("reference", "network data", "noise data", "begin information", "end")
_PORT_COMMENT = re.compile(r"(port impedance|gamma)[\s!]*(?=[-+.\d]|nan|inf|$)", re.IGNORECASE)
_TELLING_FIELD = re.compile(r"\b(ri|ma|r[ =]*\d+)\b|hz\W+[syzgh]\b", re.IGNORECASE)
_PADDING = ' \t\xa0,;"'
_NUMBER_START = frozenset("0123456789+-.−")


@dataclass(frozen=True)
class Options:
    unit: str = "ghz"
    parameter: str = "s"
    form: str = "ma"
    resistance: tuple[complex, ...] = (50,)

    @property
    def scale(self) -> float:
        return _SCALES[self.unit]


@dataclass
class Layout:
    options: Options | None = None
    option_line: int | None = None
    keywords: dict[str, Line] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    reference: list[Line] = field(default_factory=list)
    network: list[Line] = field(default_factory=list)
    noise: list[Line] = field(default_factory=list)
    port_impedances: list[list[Line]] = field(default_factory=list)  # HFSS's comments, a block a point


def parse_options(text: str) -> Options | str:
    """The fields of an option line, known by their values; or else what is wrong with it."""
    text = text.partition("!")[0].lower().strip(_PADDING).removeprefix("#")
    text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    text = re.sub(r"\br(?=\d)", "r ", re.sub(r'[,;="]|ohms?\b', " ", text))
    fields: dict[str, str] = {}
    resistance: list[complex] = []
    previous = ""
    for word in text.split():
        if word in _FIELDS:
            if fields.setdefault(_FIELDS[word], word) != word:
                return f"the option line has both {fields[_FIELDS[word]].upper()} and {word.upper()}"
        elif word != "r":
            try:
                resistance.append(complex(word if previous == "r" else "?"))
            except ValueError:
                return (
                    f"{quote(word)} in the option line is not a frequency unit, parameter, format or R value"
                )
            continue
        previous = word
    return Options(**fields, resistance=tuple(resistance) or (50,))


def is_option_line(text: str) -> bool:
    """Whether a line marks a file as Touchstone. A table's comment "# GHz" does not."""
    text = text.strip(_PADDING)
    return (
        text.startswith("#")
        and bool(_TELLING_FIELD.search(text))
        and isinstance(parse_options(text), Options)
    )


def scan(source: Source) -> Layout:
    return _Scanner(source).scan()


class _Scanner:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.layout = Layout()
        self.block = "network data"
        self.rows = self.layout.network
        self.port_comment: list[Line] | None = None  # the HFSS comment that the next line may continue
        self.bad_option: Line | None = None

    def scan(self) -> Layout:
        for line in self.source.lines:
            text = line.text.lstrip(_PADDING)
            # Nearly every line takes this branch.
            if text[0] in _NUMBER_START and self.rows and "!" not in text:
                self.rows.append(line)
                self.port_comment = None
            else:
                self._read(line, text)
        if self.block == "begin information":
            raise self.source.error(None, "[Begin Information] has no [End Information]")
        if self.layout.option_line is None and self.bad_option is not None:
            raise self.source.error(*self.bad_option)
        return self.layout

    def _read(self, line: Line, text: str) -> None:
        content = text.partition("!")[0].rstrip(_PADDING)
        keyword = _KEYWORD.fullmatch(content)
        name = " ".join(keyword[1].lower().replace("-", " ").split()) if keyword else None
        if self.block == "begin information":
            if name == "end information":
                self.block, self.rows = "network data", self.layout.network
        elif not content:
            self._comment(Line(line.number, text[1:].strip()))
        elif self.block == "end":
            raise self.source.error(line.number, f"{quote(content)} comes after [End]")
        elif keyword and name is not None and (self.layout.keywords or name in _VALUE_KEYWORDS):
            self._keyword(name, Line(line.number, keyword[2].strip(_PADDING)))
        elif content.startswith("#"):
            self._option(Line(line.number, content))
        elif self.rows or self.block == "reference" or _is_data(content):
            self.rows.append(Line(line.number, content))
            self.port_comment = None
        else:
            self.layout.comments.append(content)  # a title, or column heads without their "!"

    def _comment(self, line: Line) -> None:
        start = _PORT_COMMENT.match(line.text) if self.layout.network else None
        if start:
            self.port_comment = [Line(line.number, line.text[start.end() :])]
            if start[1].lower() != "gamma":
                self.layout.port_impedances.append(self.port_comment)
        elif self.port_comment is not None and line.text and all(map(NUMBER.fullmatch, line.text.split())):
            self.port_comment.append(line)
        else:
            self.port_comment = None
            self.layout.comments.append(line.text)

    def _option(self, line: Line) -> None:
        layout, options = self.layout, parse_options(line.text)
        if isinstance(options, str):
            self.bad_option = self.bad_option or Line(line.number, options)
            layout.comments.append(line.text[1:].strip())
        elif options == layout.options or (line.text == "#" and layout.options):
            return
        elif layout.network:
            raise self.source.error(line.number, "an option line comes after the data have begun")
        elif layout.option_line is None:
            # A bare "#" asks for the defaults, unless it was only a rule above the real option line.
            layout.options, layout.option_line = options, None if line.text == "#" else line.number
        else:
            self.source.note(line.number, "a second, different option line was ignored, as Touchstone asks")

    def _keyword(self, name: str, value: Line) -> None:
        layout = self.layout
        if name == "mixed mode order":
            raise self.source.error(value.number, "mixed-mode data are not read: export single-ended ports")
        if name not in _VALUE_KEYWORDS + _BLOCK_KEYWORDS:
            raise self.source.error(value.number, f"{quote(f'[{name}]')} is not a keyword that mwbench reads")
        if name in layout.keywords and name != "begin information":
            raise self.source.error(value.number, f"[{name.title()}] comes twice")
        layout.keywords[name] = value
        self.block = name if name in _BLOCK_KEYWORDS else "network data"
        blocks = {"reference": layout.reference, "network data": layout.network, "noise data": layout.noise}
        self.rows = blocks.get(self.block, [])
        if name in blocks and value.text:
            self.rows.append(value)


def reference_impedances(source: Source, layout: Layout, options: Options, ports: int) -> tuple[complex, ...]:
    values, line = options.resistance, layout.option_line
    allowed = (1, ports)
    if "reference" in layout.keywords:
        values = tuple(read_rows(source, layout.reference).values.tolist())
        line, allowed = layout.keywords["reference"].number, (ports, ports)
    if len(values) not in allowed:
        raise source.error(line, f"there are {len(values)} reference impedances for {ports} ports")
    if not all(1e-9 < value.real < 1e12 and abs(value.imag) < 1e12 for value in values + options.resistance):
        raise source.error(line, "a reference impedance must be a finite number of ohms above zero")
    return values


def _is_data(text: str) -> bool:
    """Whether a line above the data is their first row, perhaps damaged, and not a title."""
    words = [word for word in re.split(r'[\s;,"]+', text) if word]
    numbers = sum(
        1 for word in words if NUMBER.fullmatch(word) or word.lower().lstrip("+-") in ("nan", "inf")
    )
    return 2 * numbers > len(words) or (text[0] in _NUMBER_START and 2 * numbers == len(words))
