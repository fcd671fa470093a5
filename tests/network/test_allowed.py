"""`data.routes` and infinite costs, for the two models that infer a graph."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.special import expit, softmax

import wast_gpu
from tests.interpreter import interpret
from tests.models.timed.cases import table_of
from tests.runs.support import QUICK
from wast_gpu.errors import InputError
from wast_gpu.models.finished import likelihood as finished
from wast_gpu.models.timed import likelihood as timed
from wast_gpu.network.allowed import allowed_pairs
from wast_gpu.network.prior import default_theta
from wast_gpu.runs.settings import Settings
from wast_gpu.sampling import guard
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings

# A triangle with a tail. The table would rather join A to D, and B to D.
ROUTES = np.array([[0, 0, 1, 2], [1, 2, 2, 3]])
ALLOWED = np.array([1, 1, 0, 1, 0, 1], bool)  # AB AC AD BC BD CD
ROWS = ["1001", "1001", "1101", "1100", "0110"]
FIXED = {"mu": 1.0, "inherited": 0, "parallel": 0.05}
MODELS = {
    "default": FIXED | {"nu": 0.3, "horizon": 3.0},
    "finished": FIXED | {"missed": 0.2, "stray": 0.02, "classes": "one", "births": "equal"},
}
QUADRATURE_ERROR = 0.005


def model_of(table, name, prior=None, **keys):
    return Settings.from_keys({"model": {"name": name, **keys}, "prior": prior or {}}).model_of(table)


@cache
def enumerated(name):
    """(2, pair) probabilities and strengths, summed over every graph on the routes and every pattern.

    With μ = 1 an edge's strength is uniform, so it is integrated by Gauss's rule.
    """
    model = model_of(table_of(ROWS), name, **MODELS[name])
    rng = np.random.default_rng(0)
    point, weight = np.polynomial.legendre.leggauss(3)
    strengths = np.r_[0, (point + 1) / 2]
    weights = np.r_[expit(0.5), expit(-0.5) * weight / 2]
    options = np.array(list(product(range(len(strengths)), repeat=ALLOWED.sum())))
    strength = np.zeros((len(options), len(ALLOWED)))
    strength[:, ALLOWED] = strengths[options]
    fixed = model.prior_draws(rng, 1)[0]
    rows = (finished if name == "finished" else timed).row_likelihood
    with np.errstate(divide="ignore"):
        fit = [rows(model.problem, replace(fixed, length=-np.log(q)), rng).log.sum() for q in strength]
    return softmax(fit + np.log(weights[options]).sum(1)) @ np.stack([strength > 0, strength])


def miss(name, routes, backend="numba", chains=16, sweeps=2000, **sampler):
    """The largest difference from the enumeration on the routes, over its tolerance, and the draws."""
    model = model_of(table_of(ROWS, routes=routes), name, **MODELS[name])
    chain = model.sampler(SamplerSettings(chains=chains, warmup=40, **sampler), Hardware("cpu", backend), 0)
    draws = chain.advance(40 + sweeps)[:, 40:]
    means = np.stack([np.isfinite(draws.length), np.exp(-draws.length)]).mean(2)[..., ALLOWED]
    tolerance = 4 * means.std(1, ddof=1) / np.sqrt(chains) + QUADRATURE_ERROR
    difference = np.abs(means.mean(1) - enumerated(name)[:, ALLOWED])
    print(f"{name}: largest difference {difference.max():.4f}, largest tolerance {tolerance.max():.4f}")
    assert tolerance.max() < 0.05
    return (difference / tolerance).max(), draws


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


WIDE = {"backend": "torch", "chains": 128, "sweeps": 80}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("default", {}),
        ("finished", {}),
        slow("default", WIDE),
        slow("finished", WIDE),
        slow("default", {"temperatures": 3}),
    ],
)
def test_the_posterior_is_that_of_enumeration(name, options):
    found, draws = miss(name, ROUTES, **options)
    assert found < 1 and np.isinf(draws.length[..., ~ALLOWED]).all()
    assert miss(name, None, **options)[0] > 2, "the free fit must miss it"


def check_only_routes_are_edges(name, backend, sweeps, **sampler):
    """The prior begs for edges, and D has no route."""
    table = table_of(ROWS, routes=ROUTES[:, :3], route_cost=np.array([1.0, 2, 4]))
    model = model_of(table, name, {"theta": -5}, geography=True)
    with guard.trusting():
        chain = model.sampler(SamplerSettings(chains=2, warmup=0, **sampler), Hardware("cpu", backend), 0)
        draws = chain.advance(sweeps)
    assert np.isfinite(draws.length).any((0, 1)).tolist() == [True, True, False, True, False, False]
    assert np.isfinite(draws.log_score).all() and len(np.unique(draws.thinning)) > 1


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("backend", "sweeps"), [("numba", 500), ("torch", 4)])
def test_only_routes_are_edges(name, backend, sweeps):
    check_only_routes_are_edges(name, backend, sweeps)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_only_routes_are_edges_in_the_interpreter(name):
    interpret("tests.network.test_allowed", f"check_only_routes_are_edges({name!r}, 'triton', 3)")


@pytest.mark.parametrize("sampler", ["paper", "smc"])
def test_the_other_samplers_refuse_them(sampler):
    with pytest.raises(InputError, match=f"sampler={sampler} cannot go with data.routes"):
        wast_gpu.fit(table_of(ROWS, routes=ROUTES), sampler=sampler, **QUICK)


def test_the_prior_counts_only_the_allowed_pairs():
    cost = np.add.outer(range(4), range(4)).astype(float)
    cost[0, 1] = cost[1, 0] = np.inf
    model = model_of(table_of(ROWS, routes=ROUTES, cost=cost), "finished", geography=True)
    assert model.problem.allowed.tolist() == [False, True, False, True, False, True]
    assert model.problem.distance == pytest.approx([1, 2 / 3, 1, 1, 1, 5 / 3])
    drawn = model.prior_draws(np.random.default_rng(0), 100)
    assert (np.isfinite(drawn.length).any(0) == model.problem.allowed).all()
    assert default_theta(100, np.arange(4950) < 300) == 0.5 < default_theta(100)
    assert allowed_pairs(table_of(ROWS, routes=np.array(np.triu_indices(4, 1)))) is None
    with pytest.raises(InputError, match="infinite for every pair"):
        allowed_pairs(table_of(ROWS, cost=np.full((4, 4), np.inf)))


@pytest.mark.parametrize(("name", "noise"), [("default", {}), ("finished", {"stray": 0})])
def test_waves_alone_take_a_detour_or_are_refused(name, noise):
    keys = {"parallel": 0, "inherited": 0, **noise}
    model = model_of(table_of(ROWS, routes=ROUTES), name, **keys)
    draws = model.sampler(SamplerSettings(chains=2, warmup=20), Hardware(), 0).advance(40)
    assert (draws.log_score[:, -1] > -100).all() and np.isfinite(draws.length[:, -1, -1]).all()
    with pytest.raises(InputError, match="3 traits: 't0' has no way from 'A' to 'D'"):
        model_of(table_of(ROWS, routes=ROUTES[:, :3]), name, **keys)


@pytest.mark.slow
def test_held_out_traits_tell_right_routes_from_wrong(tmp_path):
    roads = [("A", "B", 0.5), ("B", "C", 0.5), ("C", "D", 0.5), ("D", "E", 0.5)]
    table = wast_gpu.simulate(roads, 150, model="finished", seed=0)
    files = {"right": "A,B\nB,C\nC,D\nD,E\n", "wrong": "A,C\nC,E\nE,B\nB,D\n"}
    keys = QUICK | {"model": "finished", "sampler": {"sweeps": 300, "chains": 2}}
    runs = {"free": wast_gpu.fit(table, **keys)}
    for name, text in files.items():
        (tmp_path / name).write_text("a,b\n" + text)
        runs[name] = wast_gpu.fit(table, data={"routes": tmp_path / name}, **keys)
    for better in ("free", "right"):
        rivals = {name: runs[name] for name in (better, "wrong")}
        assert wast_gpu.compare(**rivals, held_out={"threads": 1, "progress": False}).best == better
    assert runs["wrong"].check.flagged and not runs["right"].check.flagged
    assert runs["wrong"].tie("A", "B").probability == 0
