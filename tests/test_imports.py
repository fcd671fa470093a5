"""Imports point one way, as docs/architecture.md says."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Each folder of the package is one layer. A model's own folder is in the layer "models/NAME".
LAYERS = ["errors", "data", "words", "compiled", "sampling", "base", "stats", "network"]
LAYERS += ["trees", "report", "models/NAME", "models", "runs", "posterior", "cli"]
# The package's own namespace is the API, which stands on every layer but the command.
RANK = {layer: place for place, layer in enumerate(LAYERS)} | {"": LAYERS.index("cli") - 0.5}
HOMES = {"hydra": ["cli"], "omegaconf": ["cli"], "wandb": ["runs"], "triton": ["models/NAME"]}
HOMES["matplotlib"] = ["report", "models/NAME"]
ROOMS = [path.parent.name for path in ROOT.glob("wast_gpu/models/*/__init__.py")]
OUTSIDE = ("tests", "scripts", "experiments")

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8")
    for path in sorted((ROOT / "wast_gpu").rglob("*.py"))
}


def imported(module, nodes):
    """Dotted names. `from a import b` gives a.b, whether b is a module or not."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from (f"{base}.{alias.name}" for alias in node.names)


def room(name):
    parts = [*name.split("."), "", ""]
    return parts[2] if parts[:2] == ["wast_gpu", "models"] and parts[2] in ROOMS else None


def layer(name):
    parts = name.split(".")[1:]
    return "models/NAME" if room(name) else parts[0] if parts and parts[0] in LAYERS else ""


def offences(module, source):
    """Imports inside functions, and those for type checking, count too."""
    for name in imported(module, ast.walk(ast.parse(source))):
        top = name.partition(".")[0]
        backwards = top == "wast_gpu" and RANK[layer(name)] > RANK[layer(module)]
        intrudes = room(name) not in (None, room(module))
        forwarded = top == "wast_gpu" and layer(name) == "posterior" != layer(module)
        if backwards or intrudes or forwarded or top in OUTSIDE or layer(module) not in HOMES.get(top, RANK):
            yield f"{module} imports {name}"


def circle(sources):
    """Modules that need each other, even if only inside a function; or None."""

    def needs(module):
        names = set(imported(module, ast.walk(ast.parse(sources[module]))))
        return (names | {name.rpartition(".")[0] for name in names}) & sources.keys()

    try:
        TopologicalSorter({module: needs(module) for module in sources}).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_imports_point_one_way():
    assert [offence for module, source in SOURCES.items() for offence in offences(module, source)] == []


@pytest.mark.parametrize(
    "source",
    [
        "from wast_gpu.models.timed.build import build_problem",
        "from wast_gpu import report",
        "from wast_gpu import fit",
        "from ..runs import job",
        "def late():\n    import wast_gpu.cli.main",
        "import hydra",
        "from tests.model import brute",
    ],
)
def test_a_wrong_import_is_seen(source):
    assert list(offences("wast_gpu.network.prior", source))


def test_only_the_line_that_registers_a_model_names_its_folder():
    assert list(offences("wast_gpu.runs.job", "from wast_gpu.models.timed.state import Draws"))
    assert list(offences("wast_gpu.models.finished.state", "from ..timed.state import Draws"))
    for name in ROOMS:
        naming = [module for module, text in SOURCES.items() for _ in re.findall(rf"models\.{name}\b", text)]
        assert [module for module in naming if room(module) != name] in ([], ["wast_gpu.models.registry"])


def test_there_is_no_circle():
    assert circle(SOURCES) is None
    assert circle({"cli.fit": "def main():\n    import cli.sweep", "cli.sweep": "from cli.fit import main"})


def test_every_module_is_in_a_layer_that_the_manual_lists():
    assert {layer(module) for module in SOURCES if module != "wast_gpu.__init__"} == set(LAYERS)
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    assert re.findall(r"^\| `([\w/]+\w)` \|", page, re.MULTILINE) == LAYERS
