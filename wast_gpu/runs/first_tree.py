"""The tree for a model that needs one and was given none: the consensus of a fit of `model=tree`."""

from dataclasses import replace

import numpy as np

from wast_gpu.data.table import Table
from wast_gpu.models.registry import model_class
from wast_gpu.runs.settings import Settings
from wast_gpu.stats.posterior import Posterior
from wast_gpu.trees.consensus import consensus_parents

TREE = "tree"
# A table's tree was fitted, and so has seen all of its traits, exactly when one of its notes starts so.
FITTED = "No data.tree was given, so the tree is the consensus of a fit of model=tree to this table."


def is_awaited(table: Table, settings: Settings) -> bool:
    return table.tree is None and "tree" in model_class(settings.model.name).uses(table, settings.model)


def fitted_notes(table: Table) -> tuple[str, ...]:
    return tuple(note for note in table.notes if note.startswith(FITTED))


def as_given(table: Table) -> Table:
    """The table without any tree that was fitted to it."""
    if not (fitted := fitted_notes(table)):
        return table
    notes = tuple(note for note in table.notes if note not in fitted)
    return replace(table, tree=None, tree_labels=None, notes=notes)


def with_tree(table: Table, parents: np.ndarray) -> Table:
    unnamed = ("",) * (len(parents) - len(table.nodes))
    return replace(table, tree=parents, tree_labels=table.nodes + unnamed)


def stand_in(table: Table, settings: Settings) -> Table:
    """For the checks that come before that fit, a table that awaits its tree gets one with no clades."""
    nodes = len(table.nodes)
    return with_tree(table, np.r_[np.full(nodes, nodes), -1]) if is_awaited(table, settings) else table


def with_consensus(table: Table, fit: Posterior) -> Table:
    note = FITTED + " That fit had not converged." * (not fit.converged)
    return replace(with_tree(table, consensus_parents(fit.sample.draws)), notes=(*table.notes, note))


def tree_settings(settings: Settings) -> Settings:
    """Of that fit, which is neither saved nor tracked. Its seed is fixed, so that runs can be pooled."""
    own = ("model.", "prior.", "device", "backend", "precision", "data.tree", "data.routes")
    shared = {key: value for key, value in settings.flat().items() if not key.startswith(own)}
    return Settings.from_keys(shared | {"model.name": TREE, "seed": 0, "out": None, "wandb.mode": "disabled"})
