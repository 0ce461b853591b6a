import importlib
import sys
from types import SimpleNamespace

import pytest

from mwbench.bench.validation import SECTIONS, write_validation
from mwbench.core.errors import InputError


@pytest.mark.parametrize("name", SECTIONS)
def test_every_section_has_its_module(name):
    assert callable(importlib.import_module(f"mwbench.bench.validation.{name}").report)


def test_chosen_sections_are_renewed_and_the_rest_kept_in_order(cli, tmp_path, monkeypatch):
    page = tmp_path / "validation.md"
    for name, text in (("fitting", "old fit"), ("cavity", "cavity figures"), ("fitting", "new fit")):
        module = SimpleNamespace(report=lambda _, text=text: text)
        monkeypatch.setitem(sys.modules, f"mwbench.bench.validation.{name}", module)
        assert cli("validate", "--out", page, "--only", name).status == 0
    text = page.read_text()
    assert text.index("cavity figures") < text.index("new fit")
    assert "old fit" not in text


def test_another_file_and_an_unknown_section_are_refused(tmp_path):
    (tmp_path / "notes.md").write_text("mine")
    with pytest.raises(InputError, match="not a validation page"):
        write_validation(tmp_path / "notes.md")
    with pytest.raises(InputError, match="choose from cavity"):
        write_validation(tmp_path / "new.md", only=["cavty"])


@pytest.mark.validation
@pytest.mark.parametrize("name", ["cavity", "fitting"])
def test_no_target_is_missed(tmp_path, name):
    write_validation(tmp_path / "page.md", only=[name])
    text = (tmp_path / "page.md").read_text(encoding="utf-8")
    assert " met " in text and "**missed**" not in text and "**exceeded**" not in text
