"""Whether nodes are joined within a small window, as a short list of gates on rows of bits.

A gate `(old, a, b)` makes the row `old | (a & b)`. Taking a node out of the window links each two of its
neighbours wherever both were linked to it, which is one gate for each pair. This is Gaussian elimination with
"or" for the sum. Taking the node with the fewest neighbours first keeps the list short, and the answer is
exact for the window.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations

Gate = tuple[int, int, int]


def circuit(
    links: Iterable[tuple[int, int, int]], root: int, wanted: Sequence[int], empty: int, first: int
) -> tuple[list[Gate], list[int]]:
    """The gates, and for each wanted node the row that says whether it is joined to the root.

    links: two nodes and the row that says whether they are linked.
    empty: a row of zeros. first: the row that the first gate writes; each later gate writes the next.
    """
    gates: list[Gate] = []

    def gate(old: int, a: int, b: int) -> int:
        gates.append((old, a, b))
        return first + len(gates) - 1

    graph: dict[int, dict[int, int]] = {node: {} for node in (root, *wanted)}
    for a, b, row in links:
        graph.setdefault(a, {})[b] = graph.setdefault(b, {})[a] = row

    taken = []
    for group in ([node for node in graph if node != root and node not in wanted], list(wanted)):
        while group:
            node = min(group, key=lambda each: len(graph[each]))
            group.remove(node)
            near = graph.pop(node)
            taken.append((node, near))
            for other in near:
                del graph[other][node]
            for a, b in combinations(near, 2):
                graph[a][b] = graph[b][a] = gate(graph[a].get(b, empty), near[a], near[b])

    joined: dict[int, int] = {}
    for node, near in taken[: -len(wanted) - 1 : -1]:
        joined[node] = near.pop(root, empty)
        for other, row in near.items():
            joined[node] = gate(joined[node], row, joined[other])
    return gates, [joined[node] for node in wanted]
