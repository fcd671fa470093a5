"""From a table and settings to the problem, with the refusal of what the model cannot honour."""

import numpy as np
from scipy.spatial.distance import squareform

from wast_gpu.base.problem import recording_rule
from wast_gpu.base.settings import ModelSettings, PriorSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT, LOST, Table
from wast_gpu.data.text import count
from wast_gpu.errors import InputError
from wast_gpu.models.contact.problem import Problem
from wast_gpu.models.contact.rule import MOST_PRESENT
from wast_gpu.network.geography import relative_distance

MOST_NODES = 300  # a row's probability is not rescaled, and the tables over pairs grow as the square
LEAST_REPEAT, MOST_REPEAT = 1e-3, 1e6
MOST_LOAN_MEAN = 1.0


def one_root(tree: np.ndarray) -> tuple[np.ndarray, bool]:
    """`Problem.parent` and `Problem.rooted`, from `Table.tree`."""
    rooted = bool((tree < 0).sum() == 1)
    return (tree[:-1] if rooted else np.where(tree < 0, len(tree), tree)).astype(np.int64), rooted


def _check_tree(parent: np.ndarray, nodes: int) -> None:
    """A table may have been made by hand or read from a checkpoint, and compiled code trusts its tree."""
    in_order = (
        len(parent) >= nodes and (parent > np.arange(len(parent))).all() and parent.max() == len(parent)
    )
    if not (in_order and np.array_equal(np.unique(parent), np.arange(nodes, len(parent) + 1))):
        raise InputError("The table's tree must list the nodes first, and each vertex before its parent.")


def _refuse(table: Table, data: DataSettings, model: ModelSettings, prior: PriorSettings) -> None:
    repeat, usual = model.fixed()["repeat"], PriorSettings()
    about_contacts = {
        "model.repeat": repeat is not None,
        "model.geography": model.geography,
        "prior.theta": prior.theta is not None,
        "prior.loan_mean": prior.loan_mean != usual.loan_mean,
    }
    idle = [key for key, given in about_contacts.items() if given and not model.contacts]
    if idle:
        raise InputError(f"{idle[0]} has no meaning with model.contacts=false. Leave it out.")
    if len(table.nodes) > MOST_NODES:
        raise InputError(
            f"model=contact takes at most {MOST_NODES} nodes, and the table has {len(table.nodes):,}. "
            "Choose some with data.keep_nodes."
        )
    if data.types is not None:
        raise InputError("model=contact infers its own classes of traits, so it cannot take data.types.")
    if data.min_present > MOST_PRESENT:
        raise InputError(
            f"model=contact takes data.min_present up to {MOST_PRESENT}, not {data.min_present}."
        )
    if repeat and not LEAST_REPEAT <= repeat <= MOST_REPEAT:
        raise InputError(
            f"model.repeat must be infer, 0 or from {LEAST_REPEAT} to {MOST_REPEAT:,.0f}, not {repeat:g}."
        )
    if prior.loan_mean > MOST_LOAN_MEAN:
        raise InputError(
            f"prior.loan_mean is about the share of all traits that one contact carries, so it cannot be "
            f"{prior.loan_mean:g}. The most is {MOST_LOAN_MEAN:g}."
        )


def build_problem(table: Table, data: DataSettings, model: ModelSettings, prior: PriorSettings) -> Problem:
    rule = recording_rule(table, data)
    _refuse(table, data, model, prior)
    if table.tree is None:
        raise InputError("model=contact needs a family tree. Give one with data.tree.")
    parent, rooted = one_root(table.tree)
    _check_tree(parent, len(table.nodes))
    return Problem(
        np.where(table.cells >= LOST, ABSENT, table.cells).astype(np.uint8),
        parent,
        rooted,
        theta=prior.theta,
        loan_mean=prior.loan_mean,
        repeat=model.fixed()["repeat"] if model.contacts else 0.0,
        contacts=model.contacts,
        distance=squareform(relative_distance(table)) if model.geography else None,
        recording=rule,
    )


def unused(table: Table) -> tuple[str, ...]:
    """A note on each thing that the waves would have used."""
    marked = int((table.cells >= LOST).sum())
    notes = {
        f"A tree with contact reads L and N as 0, which changes {count(marked, 'cell')}.": marked,
        "A tree with contact has no clock, so it makes no use of the nodes' ages.": table.age is not None
        and table.age.any(),
    }
    return tuple(note for note, applies in notes.items() if applies)
