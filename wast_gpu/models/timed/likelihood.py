"""The probability of each row, with its source, pattern and age summed out."""

import numpy as np
import torch
from torch import Tensor

from wast_gpu.base.recording import fewest_ones, recorded
from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.models.timed.kernels import torch_pass
from wast_gpu.models.timed.kernels.integrals import chance_of_ones, score_arrivals
from wast_gpu.models.timed.patterns import every_pattern, fresh_patterns, fresh_weights
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.state import Parameters
from wast_gpu.network.floor import RowLikelihood, floor, floor_recorded, wave_share


def row_likelihood(
    problem: Problem, parameters: Parameters, rng: np.random.Generator, patterns: int = 1024
) -> RowLikelihood:
    """The likelihood of rows that each hold a 1, under one set of parameters (no leading axis).

    It is exact when the graph has no more than `patterns` patterns. Otherwise each trait gets the full
    pattern and that many of its own draws. The estimate of p(D) is then unbiased, and its log is low by
    about error² / 2.
    """
    exact = 2 ** int(np.isfinite(parameters.length).sum()) <= patterns
    share, floors = float(wave_share(parameters)), floor(problem.cells, parameters)
    log, error = np.empty(problem.traits), np.zeros(problem.traits)
    if exact:
        opened, weights = every_pattern(parameters.strength_by_kind())
    seen: dict[tuple[bytes, int], float] = {}
    for trait, (row, kind) in enumerate(zip(problem.cells, problem.kind, strict=True)):
        if not exact:
            graph = parameters.length[None], parameters.mu[None, [kind]], patterns
            opened, weight = fresh_patterns(*graph, rng)[0, 0], fresh_weights(*graph)[0, 0]
        elif (row.tobytes(), kind) in seen:
            log[trait] = seen[row.tobytes(), kind]
            continue
        else:
            weight = weights[kind]
        fit, kept = share * _given_patterns(problem, parameters, row, kind, opened)
        chance = weight @ fit + floors[trait]
        chance_kept = weight @ kept + floor_recorded(problem, parameters, row)
        if chance == 0 or not recorded(problem.recording, row):
            log[trait], error[trait] = -np.inf, 0 if exact else np.inf
            continue
        log[trait] = seen[row.tobytes(), kind] = np.log(chance / chance_kept)
        if not exact:  # the delta method, over the patterns that were drawn
            influence = (weight * (fit / chance - kept / chance_kept))[1:]
            error[trait] = influence.std(ddof=1) * np.sqrt(patterns)
    return RowLikelihood(log, error, exact)


def _given_patterns(
    problem: Problem, parameters: Parameters, row: np.ndarray, kind: int, opened: Tensor
) -> np.ndarray:
    """(2, pattern) a wave's chance of being this row, and of being recorded through its known cells."""
    rule, nodes = problem.recording, problem.nodes
    cells, length, age, nu, horizon = map(
        torch.tensor, (row, parameters.length, problem.age, parameters.nu[kind], parameters.horizon[kind])
    )
    all_ones = torch.where(cells == UNKNOWN, UNKNOWN, PRESENT)
    # Draws repeat when most edges are strong.
    _, first, inverse = np.unique(
        np.packbits(opened.numpy(), axis=-1), axis=0, return_index=True, return_inverse=True
    )

    def from_each_source(arrival: Tensor) -> Tensor:
        fit = score_arrivals(cells, arrival, nu, horizon, static=False)
        kept = torch.ones_like(fit)
        if fewest_ones(rule):
            kept = chance_of_ones(cells, arrival, nu, horizon, fewest_ones(rule))
        if not rule.all_ones:
            kept = kept - score_arrivals(all_ones, arrival, nu, horizon, static=False)
        return torch.stack([fit, kept])

    most, values = torch_pass.scores_within(torch_pass.CPU_BUDGET, nodes, length.element_size()), []
    for part in opened[first].split(max(1, most // nodes)):
        by_source = [
            from_each_source(torch_pass.arrivals(length, part[:, None], sources, nodes) + age)
            for sources in torch.arange(nodes).split(most)
        ]
        values.append(torch.cat(by_source, -1).mean(-1))
    return torch.cat(values, -1).numpy()[:, inverse.ravel()]
