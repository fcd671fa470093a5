"""The estimate of p_wave in plain torch, with all draws, rows and classes in one batch.

    p_wave(D) = Σ_class w E_pattern[ Σ_component π(R) F(D, R) / K(R) ]

A particle reveals one pattern, and no more of it than its components need. The nodes stand in a fixed order,
each a **cluster** of its own. The last cluster tries its links to earlier clusters one after another. At the
first that is open it joins that cluster, which inherits the untried links. If all are shut it is a whole
component. The chance of that is known, so its term of the sum is added at every step, whatever is drawn.

This is sequential importance sampling: each choice is tilted by a guess at what it is worth, and the weight
undoes the tilt. Any guess leaves the mean exact. Ours is belief propagation. Each cluster has odds of being
in the reach, which give the chance m. With κ its chance of a link to the earlier part of the reach,
h = min(1, m / κ) is what is left of a cluster's worth once it is joined to this one.
"""

import numpy as np
import torch
from torch import Tensor

from wast_gpu.base.pairs import square
from wast_gpu.models.finished.estimate.rows import graph_of, without_stand_in
from wast_gpu.models.finished.estimate.work import ELSEWHERE, LEAST_SHUT, UNGUIDED, WIDEST_ODDS
from wast_gpu.models.finished.problem import MIDDLE, RESISTANCE, Problem
from wast_gpu.models.finished.state import Parameters


def log_wave_probability(
    problem: Problem,
    draws: Parameters,
    which: np.ndarray,
    traits: np.ndarray,
    rng: np.random.Generator,
    device: str = "cpu",
) -> np.ndarray:
    """(row,) logs of independent, unbiased estimates of p_wave, each from a particle of each class.

    which, traits: (row,) each row's place among the (draw,) draws, and its trait.
    """
    graphs, cells = [graph_of(problem, draws[draw]) for draw in range(draws.shape[0])], problem.cells[traits]
    own = torch.tensor(which, device=device)

    def put(array: np.ndarray) -> Tensor:
        return torch.tensor(array, device=device)

    def of_draw(name: str) -> Tensor:
        return put(np.stack([getattr(graph, name) for graph in graphs]))[own]

    def by_class(values: Tensor) -> Tensor:
        """(particle, ...) from (row, ...)."""
        return values.repeat_interleave(len(RESISTANCE), 0)

    codes = put(cells).long()
    gain, log_gain, outside = (of_draw(name).gather(1, codes) for name in ("gain", "log_gain", "log_outside"))
    strength = put(square(draws.strength_by_class()))
    order = _order(strength[own, MIDDLE], gain)
    opened = strength[own[:, None, None], :, order[:, :, None], order[:, None]].movedim(-1, 1).flatten(0, 1)
    sums = torch.stack([x.gather(1, order) for x in (log_gain, of_draw("births"), torch.ones_like(gain))], -1)
    coins = put(rng.random((len(opened), problem.nodes))).T
    rest = gain.gather(1, order), sums, outside.sum(1), of_draw("shown")
    total = _merge(coins, opened.tril(-1), *map(by_class, rest)).view(len(cells), -1)
    shares = put(draws.shares[which, problem.kind[traits]])
    return without_stand_in((shares.log() + total).logsumexp(1).cpu().numpy())


def _order(strength: Tensor, gain: Tensor) -> Tensor:
    """(row, place) nodes. It starts amid the ones, and goes on by the strongest edge."""
    crowd = ones = (gain > 1).double()
    for _ in range(3):
        crowd = ones * (1 + (crowd[:, None] @ strength)[:, 0] / 2)
    row, key, order = torch.arange(len(gain), device=gain.device), torch.zeros_like(gain), []
    key[row, crowd.argmax(1)] = 1
    for _ in range(gain.shape[1]):
        order.append(node := key.argmax(1))
        onward = torch.where(gain[row, node] > 1, 1, key[row, node] * gain[row, node])
        key[row, node] = -1
        key = torch.where(key < 0, key, key.maximum(onward[:, None] * strength[row, node]))
    return torch.stack(order, 1)


def _bounded(odds: Tensor) -> Tensor:
    return odds.clamp(1 / WIDEST_ODDS, WIDEST_ODDS)


def _message(odds: Tensor, linked: Tensor, opened: Tensor) -> Tensor:
    """(1 - q + q h) / (1 - q m): how a link multiplies the odds at its other end."""
    shut = (1 - opened).clamp(min=LEAST_SHUT)
    return (shut * (1 + odds) + opened * (1 + odds).minimum(odds / linked)) / (1 + shut * odds)


def _first_guess(opened: Tensor, gain: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Each node's odds and κ, and each link's message to its earlier end."""
    linked, inside, sent = torch.ones_like(gain), torch.zeros_like(gain), torch.ones_like(opened)
    elsewhere = ELSEWHERE / (gain > 1).sum(1).clamp(min=1) ** 3
    for node in range(gain.shape[1]):
        if node:
            linked[:, node] = (1 - (1 - opened[:, node] * inside).prod(1) + elsewhere).clamp(max=1)
        inside[:, node] = torch.where(gain[:, node] > 1, 1, 1 - 1 / (1 + gain[:, node] * linked[:, node]))
    odds = gain * linked
    for node in reversed(range(gain.shape[1])):
        back = _message(odds, linked, opened[:, node])
        odds[:, node] = _bounded(odds[:, node] * back.prod(1))
        sent[:, node] = _message(odds[:, [node]] / back, linked[:, [node]], opened[:, node])
        odds = _bounded(odds * sent[:, node])
    return odds, linked, sent


def _options(opened: Tensor, inside: Tensor, welcome: Tensor, gain: Tensor) -> tuple[Tensor, Tensor]:
    """(particle, link + 1) the chance that each link is the first open one, or none is, and its worth."""
    one = torch.ones_like(gain)[:, None]

    def later(factors: Tensor) -> Tensor:
        return torch.cat([factors[:, 1:], one], 1).flip(1).cumprod(1).flip(1)

    bearable = later(1 - opened + opened * welcome)
    led_in = (bearable - later(1 - opened + opened * (welcome - inside))).clamp(min=0)
    value = gain[:, None] * (inside * bearable + (welcome - inside) * led_in)
    value += (1 - inside) * later(1 - opened * inside) + 1e-300
    return torch.cat([one, 1 - opened], 1).cumprod(1) * torch.cat([opened, one], 1), torch.cat(
        [value, one], 1
    )


def _merge(
    coins: Tensor, opened: Tensor, gain: Tensor, sums: Tensor, outside: Tensor, shown: Tensor
) -> Tensor:
    """(particle,) the log of each estimate.

    opened: (particle, later, earlier). sums: (particle, cluster, 3) log gain, births and size.
    """
    odds, linked, sent = _first_guess(opened, gain)
    log_weight = torch.zeros_like(outside)
    total = torch.full_like(outside, -torch.inf)
    for last in reversed(range(gain.shape[1])):
        links, (log_gain, born, size) = opened[:, last], sums[:, last].T
        recorded = shown.gather(1, size.long()[:, None])[:, 0]
        whole = ((1 - links).prod(1) * born / recorded).log()
        total = total.logaddexp(log_weight + whole + outside + log_gain)

        odds = _bounded(odds / sent[:, last])
        inside = odds / (1 + odds)
        turn = (links * inside).argsort(1, descending=True)
        in_turn = (x.gather(1, turn) for x in (links, inside, (inside / linked).clamp(max=1)))
        chance, value = _options(next(in_turn), next(in_turn), next(in_turn), gain[:, last])
        tilt = UNGUIDED + (1 - UNGUIDED) * value / (chance * value).sum(1, keepdim=True)
        chosen = ((chance * tilt).cumsum(1)[:, :-1] <= coins[last, :, None]).sum(1, keepdim=True)
        log_weight -= tilt.gather(1, chosen)[:, 0].log()

        at = (chosen[:, 0] < turn.shape[1]).nonzero()[:, 0]
        host = turn[at, chosen[at, 0]]
        untried = links[at] * (turn[at].argsort(1) > chosen[at])
        inward = _message(odds[at], linked[at], untried)
        sums[at, host] += sums[at, last]
        gain[at, host] = _bounded(gain[at, host] * gain[at, last])
        odds[at, host] = _bounded(odds[at, host] * gain[at, last] * inward.prod(1))
        outward = _message(odds[at, host, None] / inward, linked[at, host, None], untried)
        odds[at] = _bounded(odds[at] * outward)
        before = torch.arange(gain.shape[1], device=gain.device) < host[:, None]
        opened[at, host] += before * untried * (1 - opened[at, host])
        opened[at, :, host] += ~before * untried * (1 - opened[at, :, host])
        sent[at, host] *= torch.where(before, outward, 1)
        sent[at, :, host] *= torch.where(before, 1, inward)
    return total
