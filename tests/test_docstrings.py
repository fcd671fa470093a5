"""The examples in the docstrings run, and what the package exports describes itself."""

import doctest
import inspect
from functools import cached_property
from importlib import import_module
from pathlib import Path

import pytest

import wast_gpu

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "wast_gpu").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.fixture(scope="module")
def posterior():
    return wast_gpu.load(ROOT / "tests/runs/fixtures/format-2")


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name, posterior, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = import_module(name)
    # doctest does not look inside a cached property.
    classes = [each for _, each in inspect.getmembers(module, inspect.isclass) if each.__module__ == name]
    members = [member for each in classes for member in vars(each).values()]
    cached = {each.func.__qualname__: each.func for each in members if isinstance(each, cached_property)}
    monkeypatch.setattr(module, "__test__", cached, raising=False)
    names = {"wast_gpu": wast_gpu, "posterior": posterior}
    result = doctest.testmod(module, extraglobs=names, optionflags=doctest.ELLIPSIS)
    assert result.attempted and not result.failed


@pytest.mark.parametrize("name", wast_gpu.__all__)
def test_a_public_name_has_an_example_and_describes_its_parameters(name):
    public = getattr(wast_gpu, name)
    text = inspect.getdoc(public)
    assert ">>> " in text.partition("Examples\n--------\n")[2] and "+SKIP" not in text
    if inspect.isfunction(public):
        described = text.partition("Parameters\n----------\n")[2].partition("Returns\n")[0]
        headings = " ".join(line for line in described.splitlines() if not line.startswith(" "))
        assert set(inspect.signature(public).parameters) <= {word.strip("*,") for word in headings.split()}
