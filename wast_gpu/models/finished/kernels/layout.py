"""The arrays that the kernels work on."""

from typing import NamedTuple

from torch import Tensor

TRIAL_CHAINS, TRIAL_TRAITS = 4, 64  # what `guard` holds to plain torch


def words(nodes: int) -> int:
    """In a set of nodes. Triton's tiles come in powers of two."""
    return 1 << ((nodes - 1) // 32).bit_length()


def bytes_of_traits(nodes: int, chains: int, traits: int) -> int:
    """What the arrays with an axis of traits take at most, with those of the trial."""
    patterns = 2 * 4 * nodes * words(nodes)  # `pattern` and `tried`
    others = 28 * words(nodes) + 128  # while new traits are seated, the old ones' are still there
    return (chains * traits + TRIAL_CHAINS * min(traits, TRIAL_TRAITS)) * (patterns + 2 * others)


class Arrays(NamedTuple):
    """The kernels' arguments. Those without a comment are `Memory`'s, and the rest begin with (chain,)."""

    keys: Tensor
    parameters: Tensor
    constants: Tensor
    theta: Tensor
    remoteness: Tensor
    ends: Tensor
    tables: Tensor
    frozen: Tensor
    move_counts: Tensor
    scatter: Tensor
    source: Tensor
    grade: Tensor
    planes: Tensor  # (4, trait, word) the nodes that show a 1, any 0, an L and an N
    facts: Tensor  # (4, trait) the type, and the numbers of ones, zeros and Ns
    pattern: Tensor  # (node, trait, word) each node's neighbours over open edges
    reach: Tensor  # (trait, word)
    floor: Tensor  # (trait,) its log
    edges: Tensor  # (2, pair) the pairs that have an edge, shortest first and in their own order
    tried: Tensor  # (node, trait, word) the edges that `explore.search` has tried, at their first node
    weights: Tensor  # (2, class, trait) those of `batched.explore`
    counts: Tensor  # (node + kind × class,) of sources and classes; 0 between sweeps
    joined: Tensor  # (2, trait, word) these four are `lift.Lifted`, for the two pairs of a slide
    gain: Tensor  # (2, trait)
    listed_gain: Tensor  # (trait,)
    listed_grade: Tensor  # (trait,)
