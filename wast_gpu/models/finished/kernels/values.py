"""One chain's arrays and the values of its traits, as Triton functions."""

from types import ModuleType
from typing import Any, NamedTuple

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.kernels.layout import Arrays
from wast_gpu.models.finished.kernels.sets import entry, size
from wast_gpu.models.finished.problem import RESISTANCE

# A kernel may only read modules, and globals that are marked as constant.
_NUMBERS = {name: x for name, x in vars(rules).items() if isinstance(x, int | float)}
R: Any = ModuleType("rules")
vars(R).update({name: constexpr(x) for name, x in _NUMBERS.items()})
RULES = constexpr(repr(_NUMBERS))  # Triton's cache sees a change in a global, but not in a module
EASY, MIDDLE, HARD = map(constexpr, RESISTANCE.tolist())
INF = constexpr(float("inf"))


class Chain(NamedTuple):
    """One chain's sizes, and pointers to its arrays. `Arrays` gives their shapes."""

    nodes: Any
    traits: Any
    parameters: Any
    length: Any
    constants: Any
    theta: Any
    remoteness: Any
    move_counts: Any
    planes: Any
    facts: Any
    scatter: Any
    pattern: Any
    source: Any
    grade: Any
    reach: Any
    floor: Any


@triton.jit
def own_chain(arrays: Arrays, nodes: tensor, traits: tensor, kinds: tensor, WORDS: constexpr) -> Chain:
    tl.static_assert(RULES != "")
    chain = tl.program_id(0).to(tl.int64)
    head, first = R.BIRTHS + nodes + R.CLASSES * kinds, chain * traits
    values = arrays.parameters + chain * (head + nodes * (nodes - 1) // 2)
    return Chain(
        nodes,
        traits,
        values,
        values + head,
        arrays.constants,
        arrays.theta,
        arrays.remoteness,
        arrays.move_counts + chain * 2 * R.MOVE_COUNT,
        arrays.planes + first * 4 * WORDS,
        arrays.facts + first * 4,
        arrays.scatter + first,
        arrays.pattern + first * nodes * WORDS,
        arrays.source + first,
        arrays.grade + first,
        arrays.reach + first * WORDS,
        arrays.floor + first,
    )


@triton.jit
def log(x: tensor) -> tensor:
    return tl.where(x > 0, tl.log(x), R.IMPOSSIBLE)


@triton.jit
def log_add(a: tensor, b: tensor) -> tensor:
    high, low = tl.maximum(a, b), tl.minimum(a, b)
    return tl.where(low == -INF, high, high + tl.log(1 + tl.exp(low - high)))


@triton.jit
def weakness(cost: tensor) -> tensor:
    """1 - exp(-cost), by its series where the difference would lose digits."""
    return tl.where(cost < 0.001, cost * (1 - cost / 2 * (1 - cost / 3)), 1 - tl.exp(-cost))


@triton.jit
def by_class(grade: tensor, easy: tensor, middle: tensor, hard: tensor) -> tensor:
    return tl.where(grade == 0, easy, tl.where(grade == 1, middle, hard))


@triton.jit
def neighbours(chain: Chain, node: tensor, trait: tensor, word: tensor) -> tensor:
    """Pointers to a node's neighbours over the open edges of each trait."""
    return chain.pattern + (node * chain.traits + trait) * word.shape[1] + word


@triton.jit
def is_live(chain: Chain, trait: tensor) -> tensor:
    return tl.load(chain.facts + trait, mask=trait < chain.traits, other=-1) >= 0


@triton.jit
def load_scalars(chain: Chain) -> tensor:
    return tl.load(chain.parameters + tl.arange(0, R.LOG_SCORE))


@triton.jit
def wave_terms(scalars: tensor, nodes: tensor, REAL: constexpr) -> tuple[tensor, ...]:
    """Logs of 1 - δ, δ, γ, 1 - γ and (1 - ε)(1 - φ) n. A sum over traits needs the digits of float64."""
    plain, rest = log(scalars).to(REAL), log(1 - scalars).to(REAL)
    share = entry(rest, R.INHERITED) + entry(rest, R.PARALLEL) + tl.log(nodes.to(REAL))
    return entry(rest, R.MISSED), entry(plain, R.MISSED), entry(plain, R.STRAY), entry(rest, R.STRAY), share


@triton.jit
def floor_terms(scalars: tensor, nodes: tensor, REAL: constexpr) -> tuple[tensor, ...]:
    """Logs of ρ, 1 - ρ, (1 - ε) φ / (1 - ρⁿ) and ε."""
    plain, rest = tl.log(scalars), log(1 - scalars)
    loss = tl.maximum(entry(plain, R.LOSS), R.IMPOSSIBLE)
    kept = entry(rest, R.PARALLEL) + entry(plain, R.INHERITED) - tl.log(1 - tl.exp(nodes * loss))
    return loss.to(REAL), entry(rest, R.LOSS).to(REAL), kept.to(REAL), entry(plain, R.PARALLEL).to(REAL)


@triton.jit
def log_floor(chain: Chain, trait: tensor, live: tensor, terms: tl.tuple) -> tensor:
    ones = tl.load(chain.facts + chain.traits + trait, mask=live, other=0)
    zeros = tl.load(chain.facts + 2 * chain.traits + trait, mask=live, other=0)
    never = tl.load(chain.facts + 3 * chain.traits + trait, mask=live, other=0)
    kept = tl.where(never > 0, -INF, terms[2] + zeros * terms[0] + ones * terms[1])
    return log_add(kept, terms[3] + tl.load(chain.scatter + trait, mask=live, other=0).to(kept.dtype))


@triton.jit
def log_wave(
    chain: Chain, trait: tensor, live: tensor, reach: tensor, terms: tl.tuple, MARKED: constexpr
) -> tensor:
    """Log of (1 - ε)(1 - φ) n F / K."""
    WORDS: constexpr = reach.shape[1]
    planes, apart = chain.planes + trait * WORDS + tl.arange(0, WORDS)[None, :], chain.traits * WORDS
    ones, zeros = tl.load(planes, mask=live, other=0), tl.load(planes + apart, mask=live, other=0)
    fit = size(ones & reach) * terms[0] + size(zeros & reach) * terms[1]
    fit += size(ones & ~reach) * terms[2] + size(zeros & ~reach) * terms[3]
    if MARKED:
        lost = tl.load(planes + 2 * apart, mask=live, other=0)
        never = tl.load(planes + 3 * apart, mask=live, other=0)
        fit += size(lost & ~reach | never & reach).to(fit.dtype) * R.IMPOSSIBLE
    count = size(reach)
    return fit - log(1 - tl.exp(count * terms[1] + (chain.nodes - count) * terms[3])) + terms[4]


@triton.jit
def log_birth(chain: Chain, source: tensor, REAL: constexpr) -> tensor:
    return log(tl.load(chain.parameters + R.BIRTHS + source).to(REAL))


@triton.jit
def pair_prior(chain: Chain, pair: tensor, thinning: tensor, stretch: tensor) -> tuple[tensor, tensor]:
    """θ, and the mean or the bound of the length."""
    REAL: constexpr = thinning.dtype
    remoteness = tl.load(chain.remoteness + pair).to(REAL)
    growth = tl.exp(tl.minimum(stretch * remoteness, 600 if REAL == tl.float64 else 60))  # noqa: SIM300
    theta = tl.load(chain.theta + pair).to(REAL) + thinning * remoteness
    return theta, tl.load(chain.constants + R.LENGTH).to(REAL) * growth


@triton.jit
def count_move(chain: Chain, move: tensor, accepted: tensor) -> None:
    column = tl.arange(0, 2)
    tl.atomic_add(
        chain.move_counts + 2 * move + column, tl.maximum(1 - column, accepted.to(tl.int64)), sem="relaxed"
    )
