"""Several runs of one job as a single sample."""

from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import combinations

import numpy as np

from wast_gpu.base.model import Model
from wast_gpu.data.table import SYMBOLS, Table
from wast_gpu.errors import InputError
from wast_gpu.sampling.arrays import P
from wast_gpu.sampling.tally import pool_tallies
from wast_gpu.stats.sample import Sample
from wast_gpu.stats.spacing import evenly

# How users know each field of a Problem. The others are keys of `model` or `prior`.
_SETTINGS = {
    "kind": "the traits' types",
    "kinds": "the traits' types",
    "age": "the nodes' ages",
    "time_unit": "the nodes' ages",
    "distance": "the distances in the prior",
    "listed": "the pairs that may be edges",
    "allowed": "the pairs that may be edges",
    "recording": "the recording rule",
}


def data_difference(first: Table, second: Table) -> str | None:
    """The first thing that tells two tables apart, in words."""
    for word, ours, theirs in (("node", first.nodes, second.nodes), ("trait", first.traits, second.traits)):
        if len(ours) != len(theirs):
            return f"{len(ours)} {word}s against {len(theirs)}"
        for place, (one, other) in enumerate(zip(ours, theirs, strict=True), 1):
            if one != other:
                return f"{word} {place} is {one!r} against {other!r}"
    for trait, node in np.argwhere(first.cells != second.cells)[:1]:
        one, other = (SYMBOLS[table.cells[trait, node]] for table in (first, second))
        return f"trait {first.traits[trait]!r} at node {first.nodes[node]!r} is {one} against {other}"
    return None


def model_difference(first: Model, second: Model) -> str | None:
    """The first setting that tells two models of one table apart, in words."""
    if type(first) is not type(second):
        return f"{first.title} against {second.title}"
    for field in fields(first.problem):
        ours, theirs = getattr(first.problem, field.name), getattr(second.problem, field.name)
        if not np.array_equal(ours, theirs):
            group = "model" if f"model.{field.name}" in first.keys else "prior"
            name = _SETTINGS.get(field.name, f"{group}.{field.name}")
            if name.startswith("model."):
                ours, theirs = ("infer" if value is None else value for value in (ours, theirs))
            return f"{name} is {ours} against {theirs}" if "." in name else f"they differ in {name}"
    return None


def pool(samples: Sequence[Sample], names: Sequence[str] | None = None) -> Sample:
    """All the chains of independent runs of one model on one table. `names` are for the messages.

    Longer runs are thinned evenly to the draws of the shortest. Times are summed.
    """
    if len(samples) == 1:
        return samples[0]
    names = names or [f"run {number}" for number in range(1, len(samples) + 1)]
    for (name, sample), (other_name, other) in combinations(zip(names, samples, strict=True), 2):
        if reason := _obstacle(sample, other):
            raise InputError(f"{name} and {other_name} cannot be pooled: {reason}.")
    shortest = min(samples, key=lambda sample: sample.draws.shape[1])
    efforts = [sample.effort for sample in samples]
    effort = replace(
        shortest.effort,
        cpu_seconds=sum(each.cpu_seconds for each in efforts),
        wall_seconds=sum(each.wall_seconds for each in efforts),
        in_warmup=any(each.in_warmup for each in efforts),
        subchains=efforts[0].subchains * (len({each.subchains for each in efforts}) == 1),
    )
    return replace(
        samples[0],
        draws=_side_by_side([sample.draws for sample in samples]),
        states=_side_by_side([sample.states for sample in samples]),
        effort=effort,
        log_evidence=tuple(log for sample in samples for log in sample.log_evidence),
        tallies=pool_tallies([sample.tallies for sample in samples]),
    )


def _obstacle(first: Sample, second: Sample) -> str | None:
    if difference := data_difference(first.table, second.table):
        return f"their data differ ({difference})"
    if difference := model_difference(first.model, second.model):
        return f"their models differ ({difference}). `wast compare` ranks different models"
    if first.effort.sampler != second.effort.sampler:
        return f"sampler is {first.effort.sampler} against {second.effort.sampler}"
    seed = first.settings.get("seed")
    if seed is not None and seed == second.settings.get("seed"):
        return f"both have seed={seed}, so their chains are the same ones and would only seem to agree"
    # The log scores come last and are small, so they are the ones to start with.
    ours, theirs = (reversed(each.draws.arrays().values()) for each in (first, second))
    if all(map(np.array_equal, ours, theirs)):
        return "they hold the same draws"
    return None


def _side_by_side(parts: Sequence[P]) -> P:
    count = min(part.shape[1] for part in parts)
    return type(parts[0]).concatenate([part[:, evenly(part.shape[1], count)] for part in parts])
