"""TOML as it is typed on Windows or pasted from a word processor.

What has only one meaning is mended: curly quotes, typographic minus signs and spaces, and the backslashes
of a path. Anything else is refused with its line and, where it can be told, its cause.
"""

import re
import tomllib
from os import PathLike
from typing import Any

from mwbench.core.errors import FileFormatError

_DOUBLE, _SINGLE = '"\u201c\u201d\u201e\u00ab\u00bb', "'\u2018\u2019\u201a"
_OUTSIDE_STRINGS = {
    "−": "-",
    "–": "-",
    "\xa0": " ",
    "\u202f": " ",
    "\u2009": " ",
    "\u3000": " ",
    "\u200b": "",
}
_TOKEN = re.compile(
    rf"""(?P<kept>\#.*|"{{3}}(?:[^\\]|\\[\s\S])*?(?:"{{3,5}}|\Z)|'{{3}}[\s\S]*?(?:'{{3,5}}|\Z))
    | "(?P<folder>(?:[A-Za-z]:|\.\.?)\\(?:[^"\n]*[^"\n\\]\\)?)"(?=[ \t]*(?:[,}}\]\#]|$))
    | "(?P<basic>(?:[^"\\\n]|\\.)*+)"
    | '(?P<literal>[^'\n]*+)'
    | (?!"[^{_DOUBLE}\n]*+")[{_DOUBLE}](?P<curly>[^{_DOUBLE}\n]*+)[{_DOUBLE}]
    | [{_SINGLE}](?P<curly_literal>[^{_SINGLE}\n]*+)[{_SINGLE}]
    | (?P<unclosed>[{_DOUBLE}{_SINGLE}\\].*)
    | [{"".join(_OUTSIDE_STRINGS)}]""",
    re.VERBOSE | re.MULTILINE,
)
_PATH = re.compile(r"^(?:[A-Za-z]:|\.\.?|~|\\)\\|\.[A-Za-z]\w{0,4}$")
_WRITTEN_BY_US = re.compile(r"format_version = \d+\n")
_LONGEST_LINE_EXPLAINED = 2000
_STRING = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'""")
# Each is tried on the faulty line, less its strings and comment.
_CAUSES = (
    (r"^```", "remove the Markdown fence"),
    (r"[\"']", "a closing quote is missing"),
    (r"=\s*[-+]?\d+,\d", "write numbers with a decimal point and no digit grouping"),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "a decimal point needs a digit on each side"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "true and false are written in lower case"),
    (r"[=\[,]\s*[-+]?[\d.]++(?:[eE][-+]?\d+)?+\s*[A-Za-zµμ°Ω]", "put a number and its unit in quotes"),
    (r"=\s*(?!true\b|false\b|inf\b|nan\b)[A-Za-z]", "put text in quotes"),
    (r"=\s*$", "the value is missing"),
    (r"^\s*(;|//|%|!)", "a comment starts with #"),
    (r"^\s*[\w.-]+\s*:", "a key and its value are joined by ="),
)  # fmt: skip


def parse_toml(text: str, path: str | PathLike[str]) -> dict[str, Any]:
    ours = _WRITTEN_BY_US.match(text) is not None
    mended = _TOKEN.sub(lambda token: _mend(token, ours), text)
    try:
        return tomllib.loads(mended)
    except tomllib.TOMLDecodeError as error:
        raise FileFormatError(_explain(str(error), mended, path)) from None
    except (RecursionError, ValueError):
        raise FileFormatError(f"{path} is not valid TOML: a value is too long or too deeply nested") from None


def _mend(token: re.Match[str], ours: bool) -> str:
    if token.lastgroup is None:
        return _OUTSIDE_STRINGS[token[0]]
    content = token[token.lastgroup]
    if token.lastgroup in ("kept", "unclosed"):
        return content
    if token.lastgroup.endswith("literal"):
        return f"'{content}'"
    if token.lastgroup == "folder" or _is_raw_path(content, ours):
        content = content.replace("\\", "\\\\")
    return f'"{content}"'


def _is_raw_path(content: str, ours: bool) -> bool:
    r"""Whether the backslashes part folders. In "data\thru.s2p", TOML alone would read a tab."""
    if "\\" not in content or not _PATH.search(content):
        return False
    escapes = set(re.findall(r"\\(u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)", content))
    if '"' in escapes:
        return False
    letters = {escape for escape in escapes if len(escape) == 1} - {"\\"}
    return bool(letters - set("btnfr") if ours else letters)  # In a file that we saved, \n means \n.


def _explain(message: str, text: str, path: str | PathLike[str]) -> str:
    reason, _, place = message.rpartition(" (at ")
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:_LONGEST_LINE_EXPLAINED]
    code = _STRING.sub("()", line).partition("#")[0]
    if "\\" in line and re.search("Unescaped|hex value|Unicode", reason):
        cause = "write a path with / between folders, or put it in 'single quotes'"
    elif re.search("overwrite|twice|Duplicate", reason):
        cause = "this key or table is given twice"
    elif not found and not re.search("[\"']|=", code):
        cause = "a bracket or a quote above is never closed"
    else:
        usual = reason[:1].lower() + reason[1:]
        cause = next((cause for pattern, cause in _CAUSES if re.search(pattern, code)), usual)
    shown = line if len(line) <= 60 else line[:57] + "..."
    shown = shown if shown.isprintable() else repr(shown)
    return f"{path}, line {number}: `{shown}` is not valid TOML: {cause}"
