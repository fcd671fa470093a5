"""Lineages and contacts as they read in a sentence."""

from collections.abc import Sequence

import numpy as np

from wast_gpu.data.table import Table
from wast_gpu.models.contact.problem import Problem
from wast_gpu.models.contact.state import EMPTY
from wast_gpu.trees.shape import clade_name, leaf_order
from wast_gpu.words import series

UNNAMED = "the ancestor of"


def contact_name(problem: Problem, nodes: Sequence[str], pair: int) -> str:
    if pair == EMPTY:
        return "any contact"
    ends = divmod(pair, problem.vertices)
    return " → ".join(
        nodes[end] if end < len(nodes) else clade_name(nodes, problem.members[end]) for end in ends
    )


def named_groups(table: Table) -> dict[str, np.ndarray]:
    """(node,) booleans for each group that the user gave."""
    groups = np.array(table.group or (), object)
    return {name: groups == name for name in dict.fromkeys(table.group or ()) if name}


def whole_groups(table: Table, inside: np.ndarray) -> list[str]:
    """The user's groups that make up exactly these (node,) booleans, or none if they do not."""
    within = {name: group for name, group in named_groups(table).items() if inside[group].all()}
    return list(within) if sum(group.sum() for group in within.values()) == inside.sum() else []


def lineage_names(problem: Problem, table: Table) -> list[str]:
    """A lineage goes by its name in the tree's file, or by its groups, or else by its outermost nodes."""
    labels = [*(table.tree_labels or ()), *[""] * problem.vertices]
    order, names = np.array(leaf_order(problem.parent)), list(table.nodes)
    for vertex in range(problem.nodes, problem.vertices):
        inside = problem.members[vertex]
        nodes, groups = [table.nodes[node] for node in order[inside[order]]], whole_groups(table, inside)
        parts = groups if 1 < len(groups) <= 3 else nodes
        span = series(parts) if len(parts) <= 3 else f"{parts[0]}, {parts[-1]} and {len(parts) - 2} more"
        name = labels[vertex] or (groups[0] if len(groups) == 1 else "")
        names.append(name if name and name not in names else f"{UNNAMED} {span}")
    return names
