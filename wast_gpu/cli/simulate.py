"""Simulates traits on a graph, and writes them as a table with their true class, source and age.

  wast simulate graph.csv traits=500 model.nu=0.05 out=table.csv

GRAPH is a CSV with the columns a, b and length. From the edges.csv of a run, only the pairs with a
probability of 0.5 or more are taken. With model=tree, GRAPH is a file with a Newick tree. Without out,
the table goes to stdout.
"""

import inspect
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from wast_gpu.cli.arguments import names, one_path, scalar, split, unquote
from wast_gpu.cli.data import print_table
from wast_gpu.cli.manual import columns
from wast_gpu.data.keys import show
from wast_gpu.data.places.nodes import with_nodes
from wast_gpu.data.records import read_records
from wast_gpu.data.table import Table
from wast_gpu.data.text import count
from wast_gpu.data.write import write_table
from wast_gpu.errors import InputError
from wast_gpu.models.registry import MODELS, model_class
from wast_gpu.report.files import replacing
from wast_gpu.runs.api import simulate
from wast_gpu.runs.progress import say, say_notes
from wast_gpu.runs.settings import KEYS as FIT_KEYS

# Each is the argument of `simulate` with the same last name, and may be written without its group.
KEYS = {
    "traits": "How many traits.",
    "seed": "The seed.",
    "model.mu": "μ, how fast an edge's strength falls with its length. With types, a list will do.",
    "model.nu": "ν, the rate at which a node loses a trait. With types, a list will do.",
    "model.horizon": "T, the greatest age of a trait, or inf. With types, a list will do.",
    "model.inherited": "The share of traits that began in every node.",
    "model.parallel": "The share of traits that ignore the graph.",
    "model.loss": "An inherited trait's chance of being lost at a node.",
    "model.missed": "δ, the chance of a 0 where the trait arrived (finished, atlas, tree).",
    "model.stray": "γ, the chance of a 1 where it did not (finished, atlas, tree).",
    "model.classes": "`one`, or a list of the three classes' shares (finished, atlas, tree).",
    "model.births": "`equal`, or a list with each node's weight as a source (finished).",
    "model.sources": "λ, the rate of a trait's sources (atlas).",
    "model.stem": "s, the weight of being present at the root (tree).",
    **{
        key: FIT_KEYS[key].metadata["help"]
        for key in ("data.min_present", "data.all_ones", "data.unknown_hides")
    },
    "types": "Names of trait types, which the traits take in turn.",
    "unknown": "The share of cells that are unknown.",
    "marked": "The share of zeros that are told apart as L or N.",
    "two_sources": "The share of waves that were born twice, which the model does not allow for.",
}
OTHERS = {
    "model": "Any model of `wast fit`. `paper` sets model.horizon=inf, and `finished` sets model.mu=1.",
    "data.nodes": "A CSV with the columns `node` and `age`: the nodes, their order and their dates.",
    "out": "A CSV file to write, or a folder for matrix.csv. It is never overwritten.",
}
ARGUMENTS = {key.rpartition(".")[2]: key for key in KEYS}
SEED = 0


def manual() -> str:
    defaults: dict[str, Any] = {"seed": SEED}
    for model in MODELS:
        with suppress(InputError):  # a model that this command does not cover
            arguments = inspect.signature(model_class(model).table_functions()[0]).parameters
            defaults = {name: argument.default for name, argument in arguments.items()} | defaults
    defaults["loss"] = round(defaults["loss"], 4)
    rows = [(f"{key}={show(defaults[name])}", KEYS[key]) for name, key in ARGUMENTS.items()]
    return f"Keys, with their defaults:\n{columns([*rows, *((f'{k}=null', x) for k, x in OTHERS.items())])}"


def main(arguments: Sequence[str]) -> int:
    paths, keys = split(arguments, list({**KEYS, **OTHERS, **ARGUMENTS}))
    graph, out = one_path(paths, "GRAPH"), _target(keys.pop("out", None))
    given: dict[str, Any] = {"seed": SEED, "model": keys.pop("model", "default")}
    if "data.nodes" in keys:
        given |= _nodes(unquote(keys.pop("data.nodes")))
    for key, text in keys.items():
        name, values = key.rpartition(".")[2], [scalar(item) for item in names(text)]
        given[name] = names(text) if name == "types" else values[0] if len(values) == 1 else values
    _check_keys(given)
    table = simulate(graph, **given)
    say_notes(table.notes)
    if out is None:
        print_table(table)
    else:
        out.parent.mkdir(parents=True, exist_ok=True)
        with replacing(out) as draft:
            write_table(table, draft)
        say(f"Wrote {count(len(table.traits), 'trait')} and {count(len(table.nodes), 'node')} to {out}")
    return 0


def _check_keys(given: dict[str, Any]) -> None:
    """A function that takes any argument gives its own reasons for refusing one."""
    model = model_class(given["model"])
    arguments = inspect.signature(model.table_functions()[0]).parameters
    if not any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values()):
        for name in (name for name in given if name in ARGUMENTS and name not in arguments):
            raise InputError(f"{ARGUMENTS[name]} has no meaning for {model.title}. Choose another model.")


def _target(text: str | None) -> Path | None:
    if text in (None, "null"):
        return None
    path = Path(unquote(text)).expanduser()
    path = path if path.suffix.lower() == ".csv" else path / "matrix.csv"
    if path.exists():
        raise InputError(f"{path} already exists. Choose another out, or delete it.")
    return path


def _nodes(path: str) -> dict[str, Any]:
    nodes = tuple(dict.fromkeys(record["node"] for record in read_records(path, required=("node",))))
    empty = Table(np.zeros((0, len(nodes)), np.uint8), nodes, ())
    return {"nodes": nodes, "age": with_nodes(empty, path, nodes).age}
