"""Contacts added up with their alternatives.

The table often shows that two parts of the tree were in contact, and leaves open which lineage of each it
was, or who gave. No single contact is then probable. A **link** holds all of those alternatives.

The prior scatters faint contacts that the table can neither confirm nor rule out, and two large parts nearly
always have one between them. So a contact counts towards a link only in draws where it carries
FEW × (1 + log(1 + m)) traits, where m is the number of contacts that the prior expects between the parts.
"""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy.special import expit

from wast_gpu.models.contact.problem import Problem
from wast_gpu.models.contact.state import Draws, by_pair

FEW = 3.0
SURE, LIKELY = 0.9, 0.5
WIDEST = 2  # branches that each end of a link may climb from its strongest contact
_FAINTEST = 0.002  # the share of the draws in which a contact must count, to be looked at


@dataclass(frozen=True, eq=False)
class Link:
    """donor, recipient: (node,) the two parts, as they likelier ran. ends: their vertices, if any.

    forth, back: the pairs that lead from the donor's part to the recipient's, and the other way.
    probability: that one of those counts. direction: that, if so, more traits went forth than back.
    given: that one of those that lead forth counts.
    """

    donor: np.ndarray
    recipient: np.ndarray
    forth: np.ndarray
    back: np.ndarray
    probability: float
    direction: float
    given: float
    ends: tuple[int, int] | None = None

    @property
    def directed(self) -> bool:
        return self.direction >= SURE

    @property
    def one_way(self) -> bool:
        """Whether it is told as what the donor gave. Two groups may well each have given to the other."""
        return self.directed or (self.ends is None and self.given >= SURE)

    @property
    def pairs(self) -> np.ndarray:
        """Those whose loans it stands for."""
        return self.forth if self.one_way else np.r_[self.forth, self.back]


def between(problem: Problem, donor: np.ndarray, recipient: np.ndarray) -> np.ndarray:
    """The pairs whose donor lies wholly within some (node,) nodes, and whose recipient within others."""
    giving, taking = (~(problem.members & ~side).any(1) for side in (donor, recipient))
    return np.flatnonzero(np.outer(giving, taking) & problem.allowed)


class Linker:
    def __init__(self, problem: Problem, draws: Draws) -> None:
        self.problem, flat = problem, draws.flat()
        pairs, counts = np.unique(flat.pair[flat.carried >= FEW], return_counts=True)
        self.pairs = pairs[counts >= _FAINTEST * flat.level.size]
        self.carried = by_pair(flat, self.pairs, flat.carried * (flat.carried >= FEW))  # (pair, draw)

    def _link(
        self, one: np.ndarray, other: np.ndarray, taken: np.ndarray, ends: tuple[int, int] | None = None
    ) -> Link:
        """Of the contacts between two sets of nodes, but for those that other links have `taken`."""
        ways = [np.setdiff1d(between(self.problem, *sides), taken) for sides in ((one, other), (other, one))]
        expected = sum(map(len, ways)) * expit(-self.problem.usual_theta)
        carried = [self.carried[np.isin(self.pairs, pairs)] for pairs in ways]
        forth, back = ((each * (each >= FEW * (1 + np.log1p(expected)))).sum(0) for each in carried)
        if (back > forth).sum() > (forth > back).sum():
            return self._link(other, one, taken, ends and ends[::-1])
        held = forth + back > 0
        direction = float((forth > back).sum() / max(held.sum(), 1))
        return Link(
            one, other, ways[0], ways[1], float(held.mean()), direction, float((forth > 0).mean()), ends
        )

    def _ancestors(self, vertex: int) -> list[int]:
        return np.flatnonzero(self.problem.within[:, vertex])[: WIDEST + 1].tolist()

    def in_the_tree(self) -> list[Link]:
        """The likely links between lineages. A contact is in at most one.

        Each grows from the strongest contact that is left, up the tree, until it is sure or gains no more.
        """
        members, links, taken = self.problem.members, [], np.empty(0, int)
        for row in np.argsort(-self.carried.mean(1), kind="stable"):
            if self.pairs[row] in taken or (self.carried[row] > 0).mean() < 0.05:
                continue
            ends = map(self._ancestors, divmod(int(self.pairs[row]), self.problem.vertices))
            options = [
                self._link(members[one], members[other], taken, (one, other))
                for one, other in product(*ends)
                if self.problem.allowed[one, other]
            ]
            best = max(option.probability for option in options)
            if best >= LIKELY:
                wanted = SURE if best >= SURE else max(best - 0.1, LIKELY)
                enough = [option for option in options if option.probability >= wanted]
                links.append(min(enough, key=lambda link: link.donor.sum() + link.recipient.sum()))
                taken = np.r_[taken, links[-1].forth, links[-1].back]
        return links

    def between_groups(self, groups: list[np.ndarray]) -> list[Link]:
        """The sure links between any two of these sets of nodes."""
        links = (self._link(one, other, np.empty(0, int)) for one, other in combinations(groups, 2))
        return [link for link in links if link.probability >= SURE]
