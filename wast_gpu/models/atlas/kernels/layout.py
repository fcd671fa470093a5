"""Where the kernels find things. This file does not need Triton."""

from typing import Any, NamedTuple


class Arrays(NamedTuple):
    """Tensors on the host's side, and pointers in a kernel."""

    sizes: Any  # see SIZES
    keys: Any  # (chain,)
    parameters: Any  # (chain, VALUES + edge) the numbers and then the rates
    strength: Any  # (chain, edge, class)
    bits: Any  # (chain, word, span) the members of each class, then NODE_ROWS and EDGE_ROWS
    blanks: Any  # (chain, word, 32)
    labels: Any  # (chain, word, node + 1, 32), like the next two, for the pieces
    least: Any
    linked: Any
    counts: Any  # (chain, word, COUNTS)
    move_counts: Any  # as in `Batch`
    cells: Any  # (word, 3, node) the ones, the zeros and the unmarked
    ends: Any  # (edge, 2)
    remoteness: Any
    spread: Any
    link_starts: Any
    links: Any  # (link, 4) a neighbour, the edge to it, and the two numbers of its lot
    legs: Any  # see `Plan.legs`
    visited: Any  # the turns of all the edges, and then those of the slow ones
    # Those of `Colouring`, for the edges and for the nodes.
    edge_item: Any
    edge_starts: Any
    edge_gate_starts: Any
    edge_gates: Any
    edge_joined: Any
    node_item: Any
    node_starts: Any
    node_gate_starts: Any
    node_gates: Any
    node_joined: Any


# Sizes are read from memory, so that one compiled kernel serves every table.
SIZES = (
    "sweep",
    "nodes",
    "edges",
    "traits",
    "words",
    "span",
    "wires",
    "edge_colours",
    "node_colours",
    "infer_missed",
    "infer_stray",
    "infer_sources",
    "infer_classes",
)
VALUES = ("level", "slope", "sources", "missed", "stray", "log_score", "shares", "", "")
COUNTS = ("missed", "found", "stray", "clean", "born", "blank_inside", "blank_outside", "members", "", "")
NODE_ROWS = ("reach", "source", "saved_reach", "saved_source", "movable", "found", "within")
# After the last come a row of zeros, and the wires of each edge or node of one colour.
EDGE_ROWS = ("tried", "saved_opened", "opened")

WARPS = 8
TILE = 32 * WARPS  # words at a time
DENSE = 64  # words at a time, where each of their traits has numbers of its own
EDGE_WARPS = 2
