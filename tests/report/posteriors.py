"""Posteriors to draw, made without sampling: a known graph, with noise added for draws."""

from dataclasses import replace

import numpy as np

from wast_gpu.base.recording import Recording
from wast_gpu.data.table import PRESENT, UNKNOWN, Table
from wast_gpu.models.timed.model import Timed
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.simulate import simulate_traits
from wast_gpu.models.timed.state import Draws, Parameters, State
from wast_gpu.network.geography import relative_distance
from wast_gpu.stats.posterior import Posterior
from wast_gpu.stats.sample import Effort, Sample

HOSTILE_NODES = (
    "</script><img src=x onerror=alert(1)>",
    "=SUM(A1:A9)",
    r"$\frac{a}{$ & \b",
    '_{{ 7 * 7 }}, "q"',
    "ŋʷɔ̃ʔ tʰɬə",
    "-trait",
)
HOSTILE_TRAITS = ("<!--<script>", "@cmd|'/c'!A0", "$x^$", "+1", "<b>bold</b>", "'=kept")


def chain_of_threes(nodes):
    """(pair,) lengths: tight triples, each joined to the next by a longer edge."""
    a, b = np.triu_indices(nodes, 1)
    return np.select([a // 3 == b // 3, b == a + 1], [0.4, 2.0], np.inf)


def made_up(
    names="ABCDEF", traits=40, *, table=None, problem=None, effort=None, shape=(4, 150), drift=0.0, **more
):
    """table, problem, effort: fields to change. drift: moves the first chain's first edge off the others'."""
    rng = np.random.default_rng(0)
    nodes = len(names)
    labels = tuple(f"t{index}" for index in range(traits)) if isinstance(traits, int) else tuple(traits)
    table = Table(np.ones((len(labels), nodes), np.uint8), tuple(names), labels, **(table or {}))
    changes = dict(problem or {})
    kinds = len(changes.get("kinds", "1"))
    if changes.pop("geography", False):
        changes["distance"] = relative_distance(table)
    age = np.zeros(nodes) if table.age is None else table.age / table.age.max()
    problem = Problem(table.cells, np.arange(len(labels)) % kinds, age, **changes)

    def values(lead, noise):
        def near(value, fixed=None, tail=()):
            return (
                np.full(lead + tail, fixed, float)
                if fixed is not None
                else value * rng.lognormal(0, noise, lead + tail)
            )

        far = None if problem.distance is not None else 0
        return Parameters(
            length=near(chain_of_threes(nodes), tail=(problem.pairs,)),
            mu=near(0.4, problem.mu, (kinds,)),
            nu=near(0.05, problem.nu, (kinds,)),
            horizon=near(4.0, problem.horizon, (kinds,)),
            inherited=near(0.05, problem.inherited),
            parallel=near(0.05, problem.parallel),
            loss=near(0.1),
            thinning=near(1.0, far),
            stretch=near(1.0, far),
        )

    truth = values((1,), 0)[0]
    marked = more.pop("marked", False)
    made = simulate_traits(problem, truth, rng, marked=marked)
    cells = made.cells
    cells[(cells != PRESENT) & (rng.random(cells.shape) < more.pop("unknown", 0))] = UNKNOWN
    draws = Draws(**values(shape, 0.1).arrays(), log_score=rng.normal(-300, 5, shape))
    draws.length[0, :, 0] += drift
    states = State.concatenate(
        [made.state(truth).map(lambda array: np.asarray(array)[None, None])] * shape[0]
    )
    spent = Effort(
        "latent", "cpu", "numba", shape[1] + 50, 50, 1, 40.0, 20.0, "time" if drift else "converged"
    )
    spent = replace(spent, **(effort or {}))
    return Posterior(
        Sample(
            replace(table, cells=cells), Timed(replace(problem, cells=cells)), draws, states, spent, **more
        )
    )


def weakly_joined(posterior, weak, split):
    """Of nine nodes in triples: the last two triples are joined by a sure edge of the length `weak`, and the
    first two by one of the length `split` that is now 2–3, now 2–4 and now 1–3."""
    sample, number = posterior.sample, posterior.problem.pair_number
    length = sample.draws.length.copy()
    length[..., number[5, 6]] = weak
    turns = np.arange(length.shape[1])[:, None] % 3 == np.arange(3)
    length[..., number[[2, 2, 1], [3, 4, 3]]] = np.where(turns, split, np.inf)
    return Posterior(replace(sample, draws=replace(sample.draws, length=length)))


def with_everything():
    """Every option at once, names that look like code, and places on both sides of 180°."""
    return made_up(
        HOSTILE_NODES,
        HOSTILE_TRAITS + tuple(f"t{index}" for index in range(300)),
        table={
            "latitude": np.array([-16.6, -16.8, -16.8, -17.8, -18.2, -17.2]),
            "longitude": np.array([179.3, 179.9, 179.9, -179.2, -178.8, -179.0]),
            "age": np.array([0, 0, 0, 0, 0, 1200.0]),
            "group": ("<i>west</i>",) * 3 + ("=east",) * 3,
            "descriptions": {"gloss": ("<u>gloss</u>",) * 306},
            "notes": ("Dropped 2 rows <b>without</b> a 1.",),
        },
        problem={
            "kinds": ("$word$", "<sound>"),
            "time_unit": 1200.0,
            "geography": True,
            "recording": Recording(min_present=2),
        },
        marked=np.arange(6) == 0,
        unknown=0.05,
        drift=0.6,
        settings={
            "file": "/home/someone/<fiji>/matrix.csv",
            "seed": 3,
            "data": {"nodes": "/home/someone/n.csv"},
        },
        versions={"wast-gpu": "0.1.0"},
    )
