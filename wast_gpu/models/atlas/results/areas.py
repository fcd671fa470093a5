"""Dialect areas: places are clustered by the chance that a path of open edges joins them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.optimize import linear_sum_assignment

from wast_gpu.base.pairs import by_pair
from wast_gpu.data.table import PRESENT, UNKNOWN, Table
from wast_gpu.models.atlas.simulate import components
from wast_gpu.stats.columns import Columns, text

MOST_AREAS = 12
PATTERNS = 512  # simulated for each class of traits, in each draw
MARKERS = 6  # traits that are listed for an area


@dataclass(frozen=True, eq=False)
class Areas:
    """joined: (node, node) the chance that a trait at one place can reach the other.
    area: (division, node) from 0, where division d has d + 2 areas. When an area is split, its larger part
        keeps its number.
    support: (division, node) the share of the draws whose own areas put the place in the same one.
    """

    joined: np.ndarray
    area: np.ndarray
    support: np.ndarray

    def table(self, nodes: Sequence[str]) -> Columns:
        divisions = len(self.area)
        columns = {
            "areas": np.repeat(np.arange(divisions) + 2, len(nodes)),
            "node": np.tile(text(nodes), divisions),
            "area": self.area.ravel() + 1,
            "support": self.support.ravel(),
        }
        return Columns(columns)

    def typical(self, members: np.ndarray) -> int:
        """Of these places, the one that is most closely joined to the others."""
        return int(members[self.joined[np.ix_(members, members)].sum(1).argmax()])


def find_areas(nodes: int, ends: np.ndarray, draws: Iterable[tuple[np.ndarray, np.ndarray]]) -> Areas:
    """ends: (2, edge). draws: each one's (class,) shares and (class, edge) chances of being open.

    All draws use the same random numbers, so their areas differ only where their strengths do.
    """
    joined = np.zeros((nodes, nodes), np.float32)
    own_areas = []
    for shares, chances in draws:
        uniform = np.random.default_rng(0).random((PATTERNS, ends.shape[1]))
        own = np.zeros_like(joined)
        for share, chance in zip(shares, chances, strict=True):
            own += np.float32(share) * _share_joined(nodes, ends, uniform < chance)
        own_areas.append(divide(own))
        joined += own
    joined /= len(own_areas)
    area = divide(joined)
    agreement = [[_agree(*pair) for pair in zip(area, own, strict=True)] for own in own_areas]
    return Areas(joined, area, np.mean(agreement, 0))


def _share_joined(nodes: int, ends: np.ndarray, opened: np.ndarray) -> np.ndarray:
    """(node, node) the share of the (pattern, edge) patterns in which two places are joined."""
    labels = components(ends, nodes, opened)
    # Small labels, with the patterns side by side, make the comparison of two places a few vector steps.
    labels = np.ascontiguousarray((labels - labels.min(1, keepdims=True)).T, np.min_scalar_type(nodes))
    same = np.zeros((nodes, nodes), np.float32)
    for node, own in enumerate(labels):
        matches = np.packbits(labels[node:] == own, axis=1)
        same[node, node:] = same[node:, node] = np.bitwise_count(matches).sum(1)
    return same / len(opened)


def divide(joined: np.ndarray) -> np.ndarray:
    """(division, node) average linkage on minus the logarithm of `joined`, cut into 2, 3, … areas."""
    nodes = len(joined)
    # A pair that no pattern joined counts as half a pattern.
    merges = linkage(-np.log(by_pair(joined).clip(0.5 / PATTERNS, 1).astype(float)), "average")
    members = [[node] for node in range(nodes)]
    for first, second in merges[:, :2].astype(int):
        members.append(members[first] + members[second])
    area = np.zeros(nodes, int)
    divisions = []
    for number, parts in enumerate(merges[::-1][: MOST_AREAS - 1, :2].astype(int), 1):
        area[min((members[part] for part in parts), key=len)] = number
        divisions.append(area.copy())
    return np.array(divisions)


def _agree(area: np.ndarray, other: np.ndarray) -> np.ndarray:
    """(node,) whether two divisions agree, once their areas are paired off so that most places do."""
    overlap = np.zeros((area.max() + 1,) * 2, int)
    np.add.at(overlap, (area, other), 1)
    return linear_sum_assignment(overlap, maximize=True)[1][area] == other


def markers(table: Table, areas: Areas) -> Columns:
    """The traits whose share of the known cells `inside` each area most exceeds their share `outside` it."""
    has = (table.cells == PRESENT).astype(np.float32)
    known = (table.cells != UNKNOWN).astype(np.float32)
    rows = []
    for division in areas.area:
        for area in range(division.max() + 1):
            sides = np.stack([division == area, division != area], 1).astype(np.float32)
            inside, outside = ((has @ sides).astype(float) / np.maximum(known @ sides, 1)).T
            # A trait that is unknown in most of an area says little of it.
            lead = has @ sides[:, 0] / sides[:, 0].sum() - outside
            for trait in np.argsort(-lead, kind="stable")[:MARKERS]:
                if lead[trait] > 0:
                    label = table.traits[trait]
                    rows.append((division.max() + 1, area + 1, label, inside[trait], outside[trait]))
    types = {"areas": int, "area": int, "trait": object, "inside": float, "outside": float}
    return Columns({name: np.array([row[at] for row in rows], types[name]) for at, name in enumerate(types)})
