"""The probability of each row, with its class, source and pattern summed out. This is the definition.

    p_wave(D) = Σ_class w Σ_source π E_pattern[F(D, R) / K(R)]

R is the source's component, F the product of the cells' chances, and K the chance that some node shows a 1.
One labelling of a pattern's components serves all its sources at once.
"""

import numpy as np
import torch
from scipy.stats import binom
from torch import Tensor

from wast_gpu.base.recording import fewest_ones, recorded
from wast_gpu.data.table import ABSENT, LOST, NEVER, PRESENT, UNKNOWN
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.reach import components
from wast_gpu.models.finished.state import Parameters
from wast_gpu.network.floor import RowLikelihood, floor, floor_recorded, wave_share

_BLOCK_VALUES = 2**20  # numbers in the largest tensor of one block of traits
_CELLS = (PRESENT, ABSENT, LOST, NEVER)


def row_likelihood(
    problem: Problem,
    parameters: Parameters,
    rng: np.random.Generator,
    patterns: int = 1024,
    device: str = "cpu",
) -> RowLikelihood:
    """The likelihood of each row under one set of parameters (no leading axis).

    It is exact when the graph has no more than `patterns` patterns. Otherwise each trait gets that many draws
    of its own. The estimate of p(D) is then unbiased, and its log is low by about error² / 2.
    """
    edges = np.flatnonzero(np.isfinite(parameters.length))
    exact = 2 ** len(edges) <= patterns
    strength = torch.tensor(parameters.strength_by_class()[:, edges], device=device)
    shares = torch.tensor(parameters.shares[problem.kind], dtype=torch.float64, device=device)
    ends = torch.tensor(problem.ends[:, edges], device=device)
    generator = torch.Generator(device).manual_seed(int(rng.integers(2**63)))
    if exact:
        every, chances = _every_pattern(strength)
        label, patterns = components(every, ends, problem.nodes)[None], len(every)

    floors, share = floor(problem.cells, parameters), float(wave_share(parameters))
    floors_kept = np.array([floor_recorded(problem, parameters, row) for row in problem.cells])
    recording = (
        torch.tensor(_recording(problem, parameters), device=device) if problem.recording.active else None
    )
    log, error = np.empty(problem.traits), np.zeros(problem.traits)
    step = max(1, _BLOCK_VALUES // (patterns * max(problem.nodes, len(edges))))
    for rows in (slice(start, start + step) for start in range(0, problem.traits, step)):
        if exact:
            weight = (shares[rows] @ chances).cpu().numpy()
        else:
            label = components(
                _fresh_patterns(strength, shares[rows], patterns, generator), ends, problem.nodes
            )
            weight = np.full(label.shape[:2], 1 / patterns)
        cells = torch.tensor(problem.cells[rows], device=device)
        fit, kept = (share * x.cpu().numpy() for x in given_patterns(cells, label, parameters, recording))
        chance, chance_kept = (weight * fit).sum(1) + floors[rows], (weight * kept).sum(1) + floors_kept[rows]
        possible = (chance > 0) & recorded(problem.recording, problem.cells[rows])
        with np.errstate(divide="ignore", invalid="ignore"):
            log[rows] = np.where(possible, np.log(chance / chance_kept), -np.inf)
            if not exact:  # the delta method, over the patterns that were drawn
                influence = fit / chance[:, None] - kept / chance_kept[:, None]
                error[rows] = np.where(possible, influence.std(1, ddof=1) / np.sqrt(patterns), np.inf)
    return RowLikelihood(log, error, exact)


def given_patterns(
    cells: Tensor, label: Tensor, parameters: Parameters, recording: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """(trait, pattern) a wave's chance of being each row, and of being recorded through its known cells.

    cells: (trait, node). label: (trait or 1, pattern, node), from `components`. recording: from `_recording`.
    """
    nodes, missed, stray = cells.shape[-1], float(parameters.missed), float(parameters.stray)
    label = label.expand(len(cells), -1, -1)

    def inside(values: Tensor) -> Tensor:
        """Sums (trait, node) over each component, which stands at its lowest node."""
        total = torch.zeros(label.shape, dtype=torch.float64, device=label.device)
        return total.scatter_add_(-1, label, values.double()[:, None].expand_as(label))

    def total(where: Tensor) -> Tensor:
        return where.sum(-1)[:, None, None]

    born = inside(torch.tensor(parameters.births, device=label.device).expand_as(cells))
    size, known = inside(torch.ones_like(cells)), inside(cells != UNKNOWN)
    blank = missed**size * (1 - stray) ** (nodes - size)  # 1 - K
    fit = torch.ones_like(born)
    within, beyond = (1 - missed, missed, missed, 0.0), (stray, 1 - stray, 0.0, 1 - stray)
    for cell, reached, unreached in zip(_CELLS, within, beyond, strict=True):
        if (found := cells == cell).any():
            count = inside(found)
            fit *= reached**count * unreached ** (total(found) - count)
    if not (ones := total(cells == PRESENT)).all():  # such a row has its ones in unknown cells
        hidden = size - known
        fit *= 1 - (ones == 0) * missed**hidden * (1 - stray) ** (total(cells == UNKNOWN) - hidden)

    weight = torch.where(size > 0, born / (1 - blank), 0)
    if recording is None:
        return (weight * fit).sum(-1), born.sum(-1)
    shown = recording[known.long(), total(cells != UNKNOWN) - known.long()]
    # A row without a 1 is left out by K, and is among those that `shown` counts unless the rule asks for a 1.
    return (weight * fit).sum(-1), (weight * (shown - recording[0, 0] * blank)).sum(-1)


def _recording(problem: Problem, parameters: Parameters) -> np.ndarray:
    """[i, j] the chance that the rule keeps a row with i known cells in the reach and j outside it.

    That is before conditioning on a 1. [0, 0] holds whether the rule keeps a row of zeros.
    """
    rule, count = problem.recording, np.arange(problem.nodes + 1)
    seen, stray, fewest = 1 - float(parameters.missed), float(parameters.stray), fewest_ones(rule)
    kept = binom.pmf(count, count[:, None], seen) @ binom.sf(fewest - 1 - count[:, None], count, stray)
    if not rule.all_ones:
        kept -= np.outer(seen**count, stray**count) * (count[:, None] + count >= fewest)
    kept[0, 0] = fewest == 0
    return kept


def _every_pattern(strength: Tensor) -> tuple[Tensor, Tensor]:
    """All patterns (pattern, edge) and their probabilities (class, pattern), from strength (class, edge)."""
    edge = torch.arange(strength.shape[1], device=strength.device)
    opened = (torch.arange(2 ** len(edge), device=strength.device)[:, None] >> edge & 1).bool()
    return opened, torch.where(opened, strength[:, None], 1 - strength[:, None]).prod(-1)


def _fresh_patterns(strength: Tensor, shares: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """(trait, count, edge) patterns, each of a class that is drawn from the trait's shares (trait, class)."""
    chance = strength[torch.multinomial(shares, count, replacement=True, generator=generator)]
    return torch.rand(chance.shape, generator=generator, dtype=chance.dtype, device=chance.device) < chance
