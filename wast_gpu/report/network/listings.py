"""The page's tables of edges, groups and traits."""

import numpy as np

from wast_gpu.network.posterior import NetworkPosterior
from wast_gpu.report.network.edges import pair_names
from wast_gpu.report.page.listings import FIT, LONGEST, ONES, Column, column, mixing, pick, words
from wast_gpu.stats.columns import Columns, largest_first, text
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH


def _edge(table: Columns) -> Column:
    return column("Edge", "text", text(pair_names(table)))


def _strength(table: Columns) -> Column:
    bounds = {"low": table["strength_low"], "high": table["strength_high"]}
    return column("Strength, with its 90% interval", "bar", table["strength"], **bounds)


def edge_tables(posterior: NetworkPosterior) -> dict[str, list[Column]]:
    edges, kinds = posterior.edges, posterior.problem.kinds
    unsettled = {(row["a"], row["b"]) for row in posterior.unsettled}
    flagged = np.array([pair in unsettled for pair in zip(edges["a"], edges["b"], strict=True)])
    tables = {
        "edges": [
            _edge(edges),
            _strength(edges),
            *pick(edges, ("probability", "Probability", "share"), ("length", "Length", "number")),
            column("Error", "fine", edges["error"]),
            *mixing(edges, flagged, posterior.diagnostics.bar),
        ]
    }
    if len(kinds) > 1:
        strong = edges.take(edges["strength"] >= JUDGED_STRENGTH / 2)
        by_kind = [(f"strength ({kind})", kind, "share") for kind in kinds]
        tables["types"] = [_edge(strong), *pick(strong, ("strength", "All traits", "share"), *by_kind)]
    if (ties := posterior.distant_ties) is not None:
        tables["distant"] = [
            _edge(ties),
            *pick(
                ties,
                ("distance", "Distance, over the median", "share"),
                ("strength", "Strength", "bar"),
                ("expected", "Expected at that distance", "share"),
                ("probability", "Chance that it is stronger", "share"),
            ),
        ]
    return tables


def group_tables(posterior: NetworkPosterior) -> dict[str, list[Column]]:
    groups, given = posterior.groups, posterior.table.group
    links = groups.links
    outward = np.where(groups.membership[:, None] == np.arange(len(groups.names)), -1, groups.ties)
    nearest = outward.argmax(1)
    best_edge = np.where(groups.membership == nearest[:, None], posterior.matrix("strength"), 0).max(1)
    members = pick(groups.members, ("node", "Node", "text"), ("group", "Group", "text"))
    if given is not None:
        members.append(column("Group that you gave", "text", text(given)))
    members.append(column("Support", "share", groups.members["support"]))
    if len(groups.names) > 1:
        members += [
            column("Closest other group", "text", text(groups.names)[nearest]),
            column("Tie to it", "bar", outward.max(1)),
            column("Best single edge", "share", best_edge),
        ]
    best = text(f"{a}–{b}" for a, b in zip(links["best_a"], links["best_b"], strict=True))
    return {
        "groups": [
            *pick(groups.table, ("group", "Group", "text"), ("members", "Members", "text")),
            column("Cohesion", "bar", np.where(groups.table["size"] > 1, groups.table["cohesion"], np.nan)),
            column("Exactly these", "share", groups.table["probability"]),
        ],
        "links": [
            column("Link", "text", text(f"{link['a']} – {link['b']}" for link in links)),
            _strength(links),
            column("Probability", "share", links["probability"]),
            column("Best single edge", "text", best),
            column("Its strength", "share", links["best_strength"]),
        ],
        "members": members,
        "glottometry": pick(
            posterior.glottometry.take(slice(LONGEST)),
            ("members", "Attested group", "long"),
            ("size", "Size", "whole"),
            ("exclusive", "Exclusive traits", "whole"),
            ("cohesiveness", "Cohesiveness", "share"),
            ("subgroupiness", "Subgroupiness", "share"),
            ("waves", "Waves", "tenths"),
            ("together", "Together", "share"),
        ),
    }


def _where_a_wave(posterior: NetworkPosterior) -> Columns:
    """Blanks the source of a trait that no draw makes a wave, which is only the prior's."""
    origins, traced = posterior.origins, posterior.histories.traced
    blanks = {"source": None, "source_probability": np.nan, "group": None, "group_probability": np.nan}
    blanked = {
        heading: np.where(traced, origins[heading], np.array(blank)) for heading, blank in blanks.items()
    }
    return Columns(dict(zip(origins.headings, origins.arrays, strict=True)) | blanked)


def _named(
    posterior: NetworkPosterior, table: Columns, *specs: tuple[str, str, str], nodes: np.ndarray | None = None
) -> list[Column]:
    index = {name: place for place, name in enumerate(posterior.table.traits)}
    traits = np.array([index[name] for name in table["trait"]])
    forms = words(posterior.table, table["trait"], nodes)
    return [column("Trait", "trait", traits), *forms, *pick(table, *specs)]


def cell_listing(posterior: NetworkPosterior, cells: Columns, label: str) -> list[Column]:
    """The likeliest rows of a table with the columns trait, node and probability."""
    likeliest = largest_first(cells, "probability").take(slice(LONGEST))
    specs = ("node", "Node", "text"), ("probability", label, "bar")
    return _named(posterior, likeliest, *specs, nodes=likeliest["node"])


def _shares(posterior: NetworkPosterior) -> list[tuple[str, str, str]]:
    mixed = posterior.problem.mixed
    return [(key, key.capitalize(), "share") for key in ("wave", "inherited", "parallel") if mixed]


def trait_tables(posterior: NetworkPosterior) -> dict[str, list[Column]]:
    several_groups = len(posterior.groups.names) > 1
    origins = [
        ("source", "Likeliest source", "text"),
        ("source_probability", "Its chance", "share"),
        *[("group", "Likeliest group", "text"), ("group_probability", "Its chance", "share")]
        * several_groups,
        *[("age", "Age", "number"), ("age_sd", "±", "number")] * posterior.timed,
    ]
    return {
        "origins": _named(posterior, _where_a_wave(posterior), *_shares(posterior)[:1], *origins),
        "unknowns": cell_listing(posterior, posterior.unknowns, "Chance that it is present"),
    }


def misfit_tables(posterior: NetworkPosterior) -> dict[str, list[Column]]:
    check, shares = posterior.check, _shares(posterior)
    return {
        "worst": _named(posterior, check.traits.take(slice(LONGEST)), ONES, FIT, *shares),
        "not_waves": _named(posterior, check.not_waves.take(slice(LONGEST)), ONES, *shares),
    }


def flow_tables(posterior: NetworkPosterior) -> dict[str, list[Column]]:
    crossed = posterior.flows.edges.take(posterior.flows.edges["crossings"] >= 0.5)
    ways = {
        "crossings": "Traits that crossed",
        "forward": "From first to second",
        "backward": "From second to first",
    }
    crossings = [_edge(crossed), *(column(label, "tenths", crossed[way]) for way, label in ways.items())]
    return {"crossings": [*crossings, column("Error", "tenths", crossed["crossings_error"])]}
