"""The keys, commands and names of a manual that work in the checkout at hand."""

import inspect
import io
import pkgutil
import re
import shutil
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from checkouts.cases import CASES

# Runs of the other checkout, whose results have the attributes that the manual names.
OPENED = ("timed-latent-numba-geography", "finished-numba-geography", "tree-default", "analyse-default")


def _manual(checkout):
    pages = [Path(checkout, "README.md"), *Path(checkout, "docs").glob("*.md")]
    return "\n".join(page.read_text() for page in pages)


def _attributes(label, owner, words):
    """Those of the words that it has, and the arguments of those that are functions. Properties are run."""
    for word in words:
        with suppress(AttributeError, ValueError):
            value = getattr(owner, word)
            if inspect.ismodule(value):
                continue
            yield f"{label}.{word}"
            if inspect.isroutine(value):
                yield from (f"{label}.{word}({name})" for name in inspect.signature(value).parameters)


def _commands(manual):
    """Each command, with the keys that its help names."""
    from wast_gpu.cli.main import main

    keys = set(re.findall(r"([a-z_.]+)=", manual))
    for command in set(re.findall(r"\bwast ([a-z]+)", manual)):
        with redirect_stdout(io.StringIO()) as shown:
            status = main([command, "--help"])
        if status == 0:
            yield f"wast {command}"
            listed = set(re.findall(r"\w+\.\w+|\w+(?==)", shown.getvalue()))
            yield from (f"wast {command} {key}=" for key in keys & listed)


def _keys(manual, checkout):
    """Each key with its default, and each choice of a group."""
    from wast_gpu.runs.settings import Settings

    for key, default in Settings().flat().items():
        if f"`{key}`" in manual:
            yield f"{key}={default}"
    for file in Path(checkout, "conf").glob("*/*.yaml"):
        yield f"{file.parent.name}={file.stem}"


def working(other, checkout):
    """What works here of all that the other checkout's manual names. Runs inside the folder of its runs."""
    import wast_gpu
    import wast_gpu.posterior

    manual = _manual(other)
    words = set(re.findall(r"[A-Za-z_]\w*", " ".join(re.findall(r"```.*?```|`[^`]+`", manual, re.DOTALL))))
    found = {*_commands(manual), *_keys(manual, checkout), *_attributes("wast_gpu", wast_gpu, words)}
    for module in pkgutil.iter_modules(wast_gpu.posterior.__path__, "wast_gpu.posterior."):
        own = {word for word in words if f"{module.name.rpartition('.')[2]}.{word}`" in manual}
        found.update(_attributes(module.name, import_module(module.name), own))
    with TemporaryDirectory() as scratch:
        for name in OPENED:
            folder = shutil.copytree(name, Path(scratch, name))
            result = wast_gpu.load(folder) if CASES[name].function == "fit" else wast_gpu.resume(folder)
            found.update(_attributes(name, result, words))
        posterior = wast_gpu.load(OPENED[0])
    found.update(_attributes("Table", posterior.table, words))
    found.update(_attributes("edges", posterior.edges, words))
    return found
