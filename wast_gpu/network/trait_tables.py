"""The traits' histories as tables."""

import numpy as np

from wast_gpu.data.table import ABSENT, PRESENT, UNKNOWN, Table
from wast_gpu.network.groups import Groups
from wast_gpu.network.histories import Histories
from wast_gpu.stats.columns import Columns, largest_first, text

LISTED_LOSS = 0.05
LISTED = 0.1  # the least chance at which a crossing, or a missed or stray cell, is listed


def classes(table: Table, histories: Histories) -> Columns:
    """Each trait's chance of being a wave, inherited or parallel."""
    chances = {name: getattr(histories, name) for name in ("wave", "inherited", "parallel")}
    return Columns({"trait": text(table.traits), **chances})


def sources(table: Table, histories: Histories) -> Columns:
    """Each node's chance of being the source, given that the trait is a wave."""
    return Columns([("trait", text(table.traits)), *zip(table.nodes, histories.source.T, strict=True)])


def group_sources(table: Table, histories: Histories, groups: Groups) -> Columns:
    """The same for each group."""
    return Columns(
        [("trait", text(table.traits)), *zip(groups.names, _by_group(histories, groups).T, strict=True)]
    )


def origins(table: Table, histories: Histories, groups: Groups, ages: bool = True) -> Columns:
    """Each trait's likeliest source and group, its age, and the nodes that have probably lost it."""
    nodes, by_group, likeliest = text(table.nodes), _by_group(histories, groups), histories.source.argmax(1)
    return Columns(
        {
            "trait": text(table.traits),
            "wave": histories.wave,
            "source": nodes[likeliest],
            "source_probability": histories.source.max(1),
            "group": text(groups.names)[by_group.argmax(1)],
            "group_probability": by_group.max(1),
            **({"age": histories.age, "age_sd": histories.age_sd} if ages else {}),
            "lost_in": text(", ".join(nodes[lost]) for lost in histories.lost > 0.5),
            "wave_error": histories.error["wave"],
            "source_error": histories.error["source"][np.arange(len(likeliest)), likeliest],
            **({"age_error": histories.error["age"]} if ages else {}),
        }
    )


def losses(table: Table, histories: Histories) -> Columns:
    """Where a trait, if it is a wave, may have arrived and been lost."""
    return _cells(table, histories, "lost", histories.lost >= LISTED_LOSS)


def unknowns(table: Table, histories: Histories) -> Columns:
    """Each unknown cell's chance of being a 1."""
    return _cells(table, histories, "present", table.cells == UNKNOWN)


def missed(table: Table, histories: Histories) -> Columns:
    """The zeros that a wave may have reached, the likeliest first."""
    listed = (table.cells == ABSENT) & (histories.missed >= LISTED)
    return largest_first(_cells(table, histories, "missed", listed), "probability")


def stray(table: Table, histories: Histories) -> Columns:
    """The ones that their wave may never have reached, the likeliest first."""
    listed = (table.cells == PRESENT) & (histories.unreached >= LISTED)
    return largest_first(_cells(table, histories, "unreached", listed), "probability")


def crossings(table: Table, histories: Histories) -> Columns:
    """The traits that may have crossed each edge: the busiest edge first, and its likeliest trait first."""
    carried, nodes = histories.carried, text(table.nodes)
    trait, edge = np.nonzero(carried >= LISTED)
    order = np.lexsort((-carried[trait, edge], edge))
    trait, edge = trait[order], edge[order]
    a, b = histories.ends[:, histories.pairs[edge]]
    forward, backward = histories.wave[trait] * histories.crossed[trait, :, edge].T
    columns = {"a": nodes[a], "b": nodes[b], "trait": text(table.traits)[trait]}
    columns |= {"probability": carried[trait, edge], "forward": forward, "backward": backward}
    return Columns(columns | {"error": histories.error["carried"][trait, edge]})


def _by_group(histories: Histories, groups: Groups) -> np.ndarray:
    return np.minimum(histories.source @ np.eye(len(groups.names))[groups.membership], 1)


def _cells(table: Table, histories: Histories, name: str, listed: np.ndarray) -> Columns:
    trait, node = np.nonzero(listed)
    figures = {"probability": getattr(histories, name)[listed], "error": histories.error[name][listed]}
    return Columns({"trait": text(table.traits)[trait], "node": text(table.nodes)[node], **figures})
