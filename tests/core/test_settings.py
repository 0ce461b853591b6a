from pathlib import Path
from typing import Annotated, Literal

import pytest
from pydantic import Field, ValidationError

from mwbench.core.errors import InputError
from mwbench.core.settings import FilePath, Number, PositiveLength, Settings


class Rod(Settings):
    shape: Literal["rod"] = "rod"
    length: PositiveLength


class Ball(Settings):
    shape: Literal["ball"] = "ball"


class Box(Settings):
    parts: tuple[Annotated[Rod | Ball, Field(discriminator="shape")], ...] = ()
    weight: Number = 1.0
    file: FilePath | None = None


BOX = Box(parts=[Rod(length="2.5 mm"), Ball()])


@pytest.fixture
def load(tmp_path):
    def run(text):
        (tmp_path / "box.toml").write_text(text, encoding="utf-8")
        return Box.load(tmp_path / "box.toml")

    return run


def test_a_file_and_python_give_the_same_frozen_object(load, tmp_path):
    assert load('parts = [{shape = "rod", length = "2.5 mm"}, {shape = "ball"}]') == BOX
    assert BOX.parts[0] == Rod(length=2.5e-3)
    BOX.save(tmp_path / "saved.toml")
    assert Box.load(tmp_path / "saved.toml") == BOX
    with pytest.raises(ValidationError):
        BOX.weight = 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wieght = 2", "unknown key 'wieght'; did you mean 'weight'"),
        ("weight = true", "weight: must be a number"),
        ("weight = nan", "weight: should be a finite number"),
        ('parts = [{shape = "rod", length = 2}]', "parts.0.length: the length 2 has no unit"),
        ('parts = [{shape = "rod", length = "-1 mm"}]', "parts.0.length: should be greater than 0"),
        ('parts = [{shape = "rod"}]', "parts.0.length is missing"),
        ("parts = [{}]", "parts.0.shape is missing"),
        ('parts = [{shape = "cube"}]', "parts.0.shape: 'cube' is not one of 'rod', 'ball'"),
        (r'file = "runs\today"', "file: a backslash was read as an escape"),
    ],
)
def test_messages_name_the_file_the_key_and_the_cause(load, text, message):
    with pytest.raises(InputError, match=f"box.toml: {message}"):
        load(text)


def test_paths_are_relative_to_the_file(load, tmp_path):
    assert load(r'file = "raw\thru.s2p"').file == tmp_path / "raw" / "thru.s2p"
    assert load('file = "~lock.s2p"').file == tmp_path / "~lock.s2p"
    assert load('file = "~/thru.s2p"').file == Path.home() / "thru.s2p"


def test_dotted_keys():
    longer = BOX.with_values({"parts.0.length": "1 in"})
    assert (longer.value_of("parts.0.length"), BOX.value_of("parts.0.length")) == (0.0254, 2.5e-3)
    for changes in ({"parts.0.length": -1}, {"parts.2.length": 1}, {"parts.0.lenght": 1}, {"weight.x": 1}):
        with pytest.raises(InputError):
            BOX.with_values(changes)


def test_python_errors_are_input_errors():
    with pytest.raises(InputError, match="Rod: length is missing"):
        Rod()
