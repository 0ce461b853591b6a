import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from mwbench.core.errors import FileFormatError
from mwbench.core.settings import read_toml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_notepads_encodings(saved, encoding):
    path = saved('# für Jörg\r\n[metal]\r\nthickness = "35 µm"'.encode(encoding), "a.toml")
    assert read_toml(path) == {"metal": {"thickness": "35 µm"}}


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("\u201c1.5 mm\u201d", "1.5 mm"),
        ('"1.5 mm\u201d', "1.5 mm"),
        ("[\u201ea\u201c, \u2018b\u2019] # it's \u201cso", ["a", "b"]),
        ('"the \u201cnew\u201d kit – 2"', "the \u201cnew\u201d kit – 2"),
        ("\xa0−2.5", -2.5),
        (r'"C:\Users\me\thru.s2p"', r"C:\Users\me\thru.s2p"),
        (r'{ file = "new\thru.s2p" }', {"file": r"new\thru.s2p"}),
        (r'"\\nas\trl\b.s2p"', r"\\nas\trl\b.s2p"),
        (r'"C:\\data\\thru.s2p"', r"C:\data\thru.s2p"),
        (r'["D:\runs\", "D:\"]', ["D:\\runs\\", "D:\\"]),
        (r"'C:\data\thru.s2p'", r"C:\data\thru.s2p"),
        (r'"caf\u00e9.s2p"', "café.s2p"),
        (r'"\r\n"', "\r\n"),
        ('"""a\\tb.c "−" """', 'a\tb.c "−" '),
    ],
)
def test_what_has_one_meaning_is_mended_and_the_rest_is_kept(saved, typed, value):
    assert read_toml(saved(f"key = {typed}\n", "a.toml")) == {"key": value}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("eps_r = 2,2", "decimal point"),
        ("loss = .001", "a digit on each side"),
        ("length = 1.5 mm", "its unit in quotes"),
        ("shape = circle", "put text in quotes"),
        ("on = True", "lower case"),
        ('name = "kit', "closing quote"),
        ("name =", "value is missing"),
        ("eps_r: 2.2", "joined by ="),
        ("; remark", "starts with #"),
        ("first = 2", "given twice"),
        (r'folder = "runs\day"', "between folders"),
    ],
)
def test_mistakes_are_named_with_their_line(saved, line, cause):
    with pytest.raises(FileFormatError, match=f"a.toml, line 2: .*{cause}"):
        read_toml(saved(f"first = 1\n{line}\nlast = 3\n", "a.toml"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format_version = 2", "newer mwbench"),
        ("format_version = true", "whole number"),
        ("a = " + "[" * 5000, "too deeply nested"),
        ("a = " + "1" * 5000, "too long"),
    ],
    ids=["newer", "truth", "deep", "long"],
)
def test_other_refusals(saved, text, cause):
    with pytest.raises(FileFormatError, match=cause):
        read_toml(saved(text, "a.toml"))


@settings(derandomize=True, deadline=None, database=None, max_examples=80)
@given(st.lists(st.lists(st.sampled_from([*"\\\"'\n\t #,\u201c−n\x01", "C:", ".", ".s2p"])).map("".join)))
def test_whatever_we_save_is_left_alone(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_bytes(tomli_w.dumps({"format_version": 1, "texts": texts}).encode())
    assert read_toml(path) == {"texts": texts}


def test_ansi_text_is_read_in_the_machines_own_code_page(saved, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp932")
    assert read_toml(saved('title = "基板の表"'.encode("cp932"), "a.toml")) == {"title": "基板の表"}
