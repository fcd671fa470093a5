"""Does the model fit? Tables simulated from the posterior, beside the one observed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from wast_gpu.base.pairs import pair_index
from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.stats.columns import Columns, pair_names, text
from wast_gpu.stats.likeness import measure_all
from wast_gpu.stats.misfits import CLOSE, CROSSING, DELTA, JACCARD, NEAREST, NODES, ROWS, misfits
from wast_gpu.stats.misses import describe_miss
from wast_gpu.stats.parameters import INTERVAL
from wast_gpu.stats.predictive import row_log_probability
from wast_gpu.stats.sample import Sample
from wast_gpu.stats.spacing import affordable, evenly, spaced

# A misfit is real when chance hardly gives it; even all seven statistics then err only about 7% of the time.
# It is serious when it also exceeds what chance does give by enough to matter. That second bar is there
# because with enough traits every model is found out.
RARE = 0.01
LARGE = {ROWS: 0.1, NODES: 0.05, JACCARD: 0.05, CLOSE: 0.075, NEAREST: 0.25, DELTA: 0.075, CROSSING: 0.15}
LEVELS = NONE, SMALL, SERIOUS = ("none", "small", "serious")


@dataclass(frozen=True, eq=False)
class Check:
    """row_ones, node_ones, jaccard: `observed`, beside the `mean` and 90% interval of simulated tables.
    statistics: for each of the seven, the `misfit` between observed and mean, the misfit `expected` of a
        simulated table, the share of those that miss by as much, `p_value`, and the `level` of the misfit.
        Only a serious one is `flagged`. docs/summaries.md defines them.
    misses: a sentence or two for each real misfit, the serious ones first.
    tables: how many were simulated.
    early: the draws are from the warm-up, so a misfit may be the run's and not the model's.
    """

    row_ones: Columns
    node_ones: Columns
    jaccard: Columns
    statistics: Columns
    misses: tuple[str, ...]
    tables: int
    rank_traits: Callable[[], Columns] = field(repr=False)
    early: bool = False

    @cached_property
    def traits(self) -> Columns:
        """Every trait, the least probable first, with the log of its row's posterior predictive chance."""
        return self.rank_traits()

    @property
    def jaccard_rms(self) -> float:
        return float(self.statistics["misfit"][self.statistics["statistic"] == JACCARD][0])

    @property
    def level(self) -> str:
        """The worst misfit: "none", "small" or "serious"."""
        return max(self.statistics["level"], key=LEVELS.index)

    @property
    def flagged(self) -> bool:
        return self.level == SERIOUS

    @property
    def not_waves(self) -> Columns:
        """The traits that are probably inherited or parallel."""
        return self.traits.take(self.traits["wave"] < 0.5)

    @property
    def finding(self) -> str:
        """The first sentence of the verdict."""
        lead = {
            NONE: "The check of fit finds no misfit",
            SMALL: "The check of fit finds a misfit that is real but small",
            SERIOUS: "The model does not fit",
        }[self.level]
        return lead + " so far, but the run is still warming up" * self.early + "."

    @property
    def details(self) -> tuple[str, ...]:
        return self.misses or ("Tables simulated from the model look like yours in all that was compared.",)

    @property
    def verdict(self) -> str:
        return " ".join([self.finding, *self.details])


def check_fit(sample: Sample, attribution: Any = None, describe: Callable[..., str] = describe_miss) -> Check:
    """Compares the table with others simulated from the posterior: a posterior predictive check.

    attribution: a wave model's, whose chances of `wave`, `inherited` and `parallel` are listed by trait.
    describe: puts a misfit in words, as `describe_miss` does.
    """
    cells, nodes, ends = sample.problem.cells, sample.table.nodes, sample.problem.ends
    tables = measure_all(cells, simulated_tables(sample), _table_count(sample.problem))
    statistics = judge(misfits(tables, (cells != UNKNOWN).sum(0)))
    row_ones = _beside({"ones": np.arange(len(nodes) + 1)}, tables.row_ones)
    node_ones = _beside({"node": text(nodes)}, tables.node_ones)
    jaccard = _beside(pair_names(nodes, ends), tables.jaccard[:, pair_index(len(nodes), *ends)])
    real = sorted((row for row in statistics if row["level"] != NONE), key=lambda row: not row["flagged"])
    # Two statistics speak of the Jaccard similarities, and one of them is enough in words.
    repeated = [row for row in real if row["statistic"] in (JACCARD, CLOSE)][1:]
    misses = tuple(describe(row, tables, nodes) for row in real if row not in repeated)
    traits, early = partial(_worst_first, sample, attribution), sample.effort.in_warmup
    return Check(row_ones, node_ones, jaccard, statistics, misses, len(tables.delta) - 1, traits, early)


def simulated_tables(sample: Sample) -> Iterator[np.ndarray]:
    """Each comes from one draw, and has the real table's types, unknown cells and rule.

    The reader drops a row with no known one. So such a row is dropped here too, and another takes its place.
    """
    problem, model, rng = sample.problem, sample.model, np.random.default_rng(0)
    if (problem.cells == UNKNOWN).any():
        model = type(model)(replace(problem, recording=replace(problem.recording, unknown_hides=True)))
    count = _table_count(problem)
    draws = spaced(sample.draws, count)
    # A run with few draws uses each several times.
    for index in evenly(count * draws.shape[0], count) // count:
        yield model.simulate(draws[index], rng)


def _table_count(problem: Any) -> int:
    return affordable(1e7, problem.traits * problem.nodes * max(problem.nodes / 20, 1), 40, 200)


def judge(found: dict[str, np.ndarray]) -> Columns:
    """`Check.statistics`, from each statistic's (table,) misfits, of which the first is the observed one."""
    misfit = np.array(list(found.values()))
    observed, chance = misfit[:, 0], misfit[:, 1:]
    p_value, excess = (misfit >= observed[:, None] - 1e-9).mean(1), observed - chance.mean(1)
    # Under 100 tables cannot give so small a p-value, so there it is enough to lie well beyond them all.
    beyond = (observed > chance.max(1) + 1e-9) & (excess > 3 * chance.std(1))
    real = (p_value <= RARE) | beyond
    flagged = real & (excess > [LARGE[name] for name in found])
    columns = {"statistic": text(found), "misfit": observed, "expected": chance.mean(1), "p_value": p_value}
    return Columns(columns | {"flagged": flagged, "level": text(LEVELS)[real.astype(int) + flagged]})


def _beside(labels: dict[str, np.ndarray], values: np.ndarray) -> Columns:
    observed, simulated = values[0], values[1:]
    low, high = np.quantile(simulated, INTERVAL, axis=0)
    return Columns(labels | {"observed": observed, "mean": simulated.mean(0), "low": low, "high": high})


def _worst_first(sample: Sample, attribution: Any) -> Columns:
    log_probability = row_log_probability(sample)
    columns = {
        "trait": text(sample.table.traits),
        "ones": (sample.problem.cells == PRESENT).sum(1),
        "log_probability": log_probability,
        **{name: getattr(attribution, name) for name in ("wave", "inherited", "parallel") if attribution},
    }
    return Columns(columns).take(np.argsort(log_probability, kind="stable"))
