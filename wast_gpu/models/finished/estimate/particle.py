"""The compiled twin of `twin.py`. It keeps lists of links where that keeps a matrix."""

import math

import numpy as np

from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.finished.estimate.guide import bounded, message, put_in_order, set_start
from wast_gpu.models.finished.estimate.work import (
    BORN,
    CHANCE,
    GAIN,
    INSIDE,
    LOG_GAIN,
    MESSAGE,
    ODDS,
    OPEN,
    REMOTE,
    SIZE,
    UNGUIDED,
    VALUE,
    WELCOME,
    Graph,
    Work,
)

NEGLIGIBLE = 40.0  # a term that is so many nats below another is lost in rounding


@inline
def _restart(work: Work) -> None:
    for place in range(len(work.order)):
        work.head[1, place] = work.head[0, place]
        for column in range(6):
            work.clusters[1, place, column] = work.clusters[0, place, column]
    for link in range(len(work.back)):
        work.following[1, link], work.earlier[1, link] = work.following[0, link], work.earlier[0, link]
        for column in range(2):
            work.links[1, link, column] = work.links[0, link, column]


@inline
def _insert(work: Work, option: int) -> None:
    """Moves an option up among those before it, by its chance of leading into the reach."""
    near, link, at = work.near, work.options[option], option
    other, opened = work.earlier[1, link], work.links[1, link, OPEN]
    odds = bounded(work.clusters[1, other, ODDS])
    work.clusters[1, other, ODDS], work.slot[other], inside = odds, -1, odds / (1 + odds)
    while at > 0 and near[at - 1, CHANCE] * near[at - 1, INSIDE] < opened * inside:
        work.options[at] = work.options[at - 1]
        for column in (CHANCE, INSIDE, WELCOME):
            near[at, column] = near[at - 1, column]
        at -= 1
    work.options[at], near[at, CHANCE], near[at, INSIDE] = link, opened, inside
    near[at, WELCOME] = min(1.0, inside * work.clusters[1, other, REMOTE])


@inline
def _list_options(work: Work, cluster: int) -> int:
    """One link to each neighbouring cluster, which stands for all the links to it."""
    clusters, links, earlier, options = work.clusters, work.links, work.earlier, work.options
    link, count = work.head[1, cluster], 0
    while link >= 0:
        other = earlier[1, link]
        clusters[1, other, ODDS] /= links[1, link, MESSAGE]
        first = work.slot[other]
        if first < 0:
            work.slot[other], options[count] = link, link
            count += 1
        else:
            links[1, first, OPEN] += links[1, link, OPEN] * (1 - links[1, first, OPEN])
        link = work.following[1, link]
    for option in range(count):
        _insert(work, option)
    return count


@inline
def _weigh_options(near: np.ndarray, count: int, gain: float) -> tuple[float, float]:
    """Sets each option's value. Gives the chance that every link is shut, and the mean value."""
    bearable, led_in, stays_out, shut, mean = 1.0, 0.0, 1.0, 1.0, 1.0
    for option in range(count - 1, -1, -1):
        opened, inside, welcome = near[option, CHANCE], near[option, INSIDE], near[option, WELCOME]
        near[option, VALUE] = (
            gain * (inside * bearable + (welcome - inside) * led_in) + (1 - inside) * stays_out + 1e-300
        )
        mean = opened * near[option, VALUE] + (1 - opened) * mean
        led_in = (1 - opened + opened * (welcome - inside)) * led_in + opened * inside * bearable
        bearable *= 1 - opened + opened * welcome
        stays_out *= 1 - opened * inside
        shut *= 1 - opened
    return shut, mean


@inline
def _join(work: Work, cluster: int, chosen: int, count: int) -> None:
    """The chosen option's cluster takes in this one, with the links that have not been tried."""
    clusters, links, earlier = work.clusters, work.links, work.earlier
    host = earlier[1, work.options[chosen]]
    for column in (LOG_GAIN, BORN, SIZE):
        clusters[1, host, column] += clusters[1, cluster, column]
    clusters[1, host, GAIN] = bounded(clusters[1, host, GAIN] * clusters[1, cluster, GAIN])
    odds = bounded(clusters[1, host, ODDS] * clusters[1, cluster, GAIN])
    for option in range(chosen + 1, count):
        link = work.options[option]
        other, opened = earlier[1, link], links[1, link, OPEN]
        links[1, link, MESSAGE] = message(clusters[1, other, ODDS], clusters[1, other, REMOTE], opened)
        odds = bounded(odds * links[1, link, MESSAGE])
    clusters[1, host, ODDS] = odds
    for option in range(chosen + 1, count):
        link = work.options[option]
        other = earlier[1, link]
        outward = message(odds / links[1, link, MESSAGE], clusters[1, host, REMOTE], links[1, link, OPEN])
        clusters[1, other, ODDS] = bounded(clusters[1, other, ODDS] * outward)
        if other < host:
            links[1, link, MESSAGE] = outward
        later, earlier[1, link] = max(host, other), min(host, other)
        work.following[1, link], work.head[1, later] = work.head[1, later], link


@inline
def _log_sum(first: float, second: float) -> float:
    """log(exp(first) + exp(second)). Most terms are too small to change the other, and cost nothing."""
    larger, gap = max(first, second), abs(first - second)
    return larger + math.log1p(math.exp(-gap)) if gap < NEGLIGIBLE else larger


@inner
def _particle(graph: Graph, work: Work, log_outside: float, key: int) -> float:
    """The log of one particle's estimate."""
    _restart(work)
    clusters, near = work.clusters, work.near
    log_weight = 0.0
    total = -math.inf
    for cluster in range(len(work.order) - 1, -1, -1):
        count = _list_options(work, cluster)
        shut, mean = _weigh_options(near, count, clusters[1, cluster, GAIN])
        log_fit = log_outside + clusters[1, cluster, LOG_GAIN]
        shown = graph.shown[int(clusters[1, cluster, SIZE])]
        total = _log_sum(total, log_weight + log_fit + math.log(shut * clusters[1, cluster, BORN] / shown))

        left, untried, scale = uniform(key, cluster), 1.0, (1 - UNGUIDED) / mean
        favour = UNGUIDED + scale
        for option in range(count):
            tilt = UNGUIDED + scale * near[option, VALUE]
            left -= untried * near[option, CHANCE] * tilt
            if left < 0:
                favour = tilt
                _join(work, cluster, option, count)
                break
            untried *= 1 - near[option, CHANCE]
        log_weight -= math.log(favour)
    return total


@entry
def estimate_rows(
    cells: np.ndarray,
    shares: np.ndarray,
    particles: np.ndarray,
    graph: Graph,
    work: Work,
    key: int,
    out: np.ndarray,
) -> None:
    """Sets out (row,) to log p_wave. cells: (row, node). shares: (row, class). particles: (row,) a class."""
    for row in range(len(cells)):
        put_in_order(cells[row], graph, work)
        out[row] = -math.inf
        log_outside = 0.0
        for cell in cells[row]:
            log_outside += graph.log_outside[cell]
        for grade in range(shares.shape[1]):
            if shares[row, grade] > 0:
                set_start(cells[row], grade, graph, work)
                stream = fold(fold(key, row), grade)
                total = -math.inf
                for particle in range(particles[row]):
                    total = _log_sum(total, _particle(graph, work, log_outside, fold(stream, particle)))
                out[row] = _log_sum(out[row], total + math.log(shares[row, grade] / particles[row]))
