"""Whole runs: against exact answers, cut and resumed, and refused."""

import json
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from scipy.stats import chisquare

import wast_gpu
from scripts.benchmarks.atlas import problem_of, simulated
from scripts.cards.cases import patches, settings_of
from tests.models.atlas.cases import blank, exact, noisy
from tests.runs.test_tracking import logs, no_account, values  # noqa: F401
from wast_gpu.cli.main import main
from wast_gpu.data.table import LOST, SYMBOLS, Table
from wast_gpu.models.atlas.plan import class_power
from wast_gpu.models.atlas.sampler import build
from wast_gpu.models.atlas.simulate import draw_parameters
from wast_gpu.models.atlas.start import rescued
from wast_gpu.models.atlas.watch import Watch
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.mixing import mixing

REFERENCE = json.loads(files("wast_gpu").joinpath("reference/atlas.json").read_text())["posterior"]
QUIET = {"model": "atlas", "progress": False, "report": False}


def reference_errors(**keys):
    """The posterior means' distances from the exact ones, and their standard errors."""
    nodes, rows = REFERENCE["nodes"], REFERENCE["rows"]
    routes = sorted((nodes.index(a), nodes.index(b), cost) for a, b, cost in REFERENCE["routes"])
    cells = np.array([[SYMBOLS.index(cell) for cell in row] for row in rows], np.uint8)
    ends, cost = np.split(np.array(routes).T, [2])
    table = Table(
        cells, tuple(nodes), tuple(map(str, range(len(rows)))), routes=ends.astype(int), route_cost=cost[0]
    )
    model = settings_of("atlas", **keys).model_of(table)
    draws = model.sampler(SamplerSettings(), Hardware(), 1).advance(1700)[:, 200:]
    names = "sources", "missed", "stray"
    found = np.array(
        [*np.moveaxis(draws.strength(model.problem.kind), -1, 0), *(getattr(draws, x) for x in names)]
    )
    expected = [REFERENCE["strength"][nodes[a] + nodes[b]] for a, b, _ in routes] + [
        REFERENCE[x] for x in names
    ]
    return np.abs(found.mean((1, 2)) - expected), mixing(found).error


def test_it_finds_the_reference_posterior():
    distance, error = reference_errors()
    assert distance.max() < 0.02
    assert (distance < 4 * np.hypot(error, REFERENCE["largest_standard_error"])).all()
    assert reference_errors(prior={"spread": 1.0})[0].max() > 0.02


def calibration(tables, **wrong):
    """The p-values of the truth's ranks among 19 draws, for a few quantities."""
    rng, ranks = np.random.default_rng(5), []

    def quantities(draws, kind):
        strength = np.moveaxis(draws.strength(kind)[..., [0, 5, 11]], -1, 0)
        numbers = draws.level, draws.slope, draws.sources, draws.missed, draws.stray
        spread = np.log(draws.length).std(-1)
        return np.array([*strength, *numbers, *np.moveaxis(draws.shares, -1, 0), spread])

    for seed in range(tables):
        problem = blank(12, 30, seed)
        truth = draw_parameters(problem, rng, 1)[0]
        simulated = exact(problem, truth, rng, unknown=0.1, marked=0.05)[0].problem
        # Each table takes one of the four starts.
        sampler = build(replace(simulated, **wrong), SamplerSettings(), Hardware(), seed)
        start = sampler.engine.read()[[seed % 4]]
        sampler = build(replace(simulated, **wrong), SamplerSettings(chains=1), Hardware(), seed)
        sampler.engine.load(start)
        sampler.advance(sampler.warmup)
        draws = sampler.advance(19 * 30)[0, 29::30]
        ranks.append((quantities(draws, problem.kind) < quantities(truth, problem.kind)[:, None]).sum(1))
    return np.array([chisquare(np.bincount(each // 2, minlength=10)).pvalue for each in np.transpose(ranks)])


@pytest.mark.slow
def test_simulation_based_calibration():
    right, wrong = calibration(300), calibration(300, spread=0.7)
    print(right.round(3), wrong.round(3))
    assert wrong.min() < 0.01 / len(right) < right.min()


def small_sampler(hardware):
    rng, problem = np.random.default_rng(0), blank(9, 300)
    return build(
        exact(problem, noisy(problem, rng), rng)[0].problem, SamplerSettings(chains=2, warmup=12), hardware, 3
    )


def test_the_chain_depends_on_neither_cuts_nor_threads():
    whole = small_sampler(Hardware()).advance(20)
    parts, snapshot = [], None
    for sweeps, threads in [(2, 2), (5, 5), (5, 1), (1, 2), (7, 5)]:
        sampler = small_sampler(Hardware(threads=threads))
        if snapshot:
            sampler.restore(snapshot)
        parts.append(sampler.advance(sweeps))
        snapshot = sampler.snapshot()
    assert sampler.slow_edges().any()
    for name, found in type(whole).concatenate(parts, axis=1).arrays().items():
        assert np.array_equal(found, getattr(whole, name))


def test_a_state_is_in_the_tables_order():
    sampler = small_sampler(Hardware())
    cells = sampler.plan.problem.cells
    assert np.array_equal(sampler.state()[0].reached(9), np.isin(cells, [1, LOST]))
    grades = sampler.state().grade
    sizes = [(cells[grades[0] == grade] == 1).sum(1).mean() for grade in range(3)]
    assert sizes == sorted(sizes, reverse=True) and not np.array_equal(grades[0], grades[1])


@pytest.mark.parametrize(
    ("name", "value"), [("grade", 3), ("length", 0), ("missed", np.nan), ("source", 0), ("opened", -1)]
)
def test_a_damaged_snapshot_is_refused(name, value):
    sampler = small_sampler(Hardware())
    snapshot = sampler.snapshot()
    snapshot[f"state.{name}"][0] = value
    with pytest.raises(ValueError, match=name):
        sampler.restore(snapshot)


def test_a_chain_that_has_run_out_of_classes_is_shifted_only_beside_one_that_uses_all():
    chains = small_sampler(Hardware()).engine.read()
    chains.grade[1] = np.maximum(chains.grade[0], 1)
    shifted = rescued(chains)
    assert np.array_equal(shifted.grade[:, :30], chains.grade[:, :30] - [[0], [1]])
    assert set(shifted.grade[1]) == {0, 1, 2}
    assert np.array_equal(shifted.length[0], chains.length[0])
    np.testing.assert_allclose(shifted.strength_by_class()[1, 0], chains.strength_by_class()[1, 1])
    assert np.array_equal(rescued(chains[[1, 1]]).grade, chains.grade[[1, 1]])


def test_the_watch_picks_the_edges_that_wander():
    """Edges 0 and 3 wander, and 3 is faint. Edge 1 is a rival of 0, since edge 2 is strong."""
    ends = np.array([(0, 1), (0, 2), (1, 2), *((node, node + 1) for node in range(2, 14))]).T
    noise = np.random.default_rng(0).normal(0, 0.01, (4, 100, 15))
    noise[..., [0, 3]] = noise[..., [0, 3]].cumsum(1)
    watch = Watch.empty(4, 15)
    watch.add((0.3 + noise) * [1, 1, 3, 0.01, *[1] * 11])
    assert np.flatnonzero(watch.slowest(ends)).tolist() == [0, 1]


def test_a_run_is_saved_resumed_and_tracked(tmp_path):
    table, run = patches(8, 40), tmp_path / "run"
    wast_gpu.fit(table, sampler={"sweeps": 30, "warmup": 20}, out=run, wandb="disabled", **QUIET)
    wast_gpu.resume(run, sampler={"sweeps": 60}, wandb="offline")
    whole = wast_gpu.fit(table, sampler={"sweeps": 60, "warmup": 20}, **QUIET)
    assert np.array_equal(wast_gpu.load(run).sample.draws.length, whole.sample.draws.length)
    assert set(whole.diagnostics.rates) == {"λ", "δ", "γ", "w mobile", "w middle", "w local"}
    logged = values(logs(run)[-1]["history"][-1].item)
    assert logged["sources/chain_0"] == pytest.approx(whole.parameters["sources"][0, -1])
    with pytest.raises(wast_gpu.InputError, match="cannot be compared"):
        whole.loo  # noqa: B018


def test_fixed_numbers_stay_fixed():
    model = {"name": "atlas", "sources": 2, "missed": 0, "stray": 0, "classes": "one"}
    table = patches(8, 40)
    sample = wast_gpu.fit(table, sampler={"sweeps": 30}, **QUIET | {"model": model}).sample
    assert (sample.draws.sources == 2).all() and (sample.draws.shares == [0, 1, 0]).all()
    assert (sample.states.reached(8) == (table.cells == 1)).all() and not sample.draws.log_score.any()


def test_the_command_simulates_a_table_that_routes_alone_can_fit(tmp_path):
    graph, out = tmp_path / "graph.csv", tmp_path / "table.csv"
    graph.write_text("a,b,length\nA,B,0.2\nB,C,3\nC,D,0.2\n")
    assert main(["simulate", str(graph), "model=atlas", "model.sources=0.5", f"out={out}"]) == 0
    (tmp_path / "routes.csv").write_text("a,b\nA,B\nB,C\nC,D\n")
    posterior = wast_gpu.fit(out, data={"routes": tmp_path / "routes.csv"}, sampler={"sweeps": 200}, **QUIET)
    assert (posterior.edges["a"][-1], posterior.edges["b"][-1]) == ("B", "C")


TABLE = patches(5, 20)
NOWHERE = np.where(np.arange(5) == 3, np.nan, TABLE.latitude)


@pytest.mark.parametrize(
    ("changes", "keys", "message"),
    [
        ({"latitude": NOWHERE}, {}, "'n3' has none"),
        ({"latitude": None, "longitude": None}, {}, "needs to know which places are neighbours"),
        ({"latitude": np.ones(5), "longitude": np.ones(5)}, {}, "All 5 places have the same coordinates"),
        ({"cost": np.full((5, 5), np.inf)}, {}, "finite and not negative"),
        ({"cells": np.where(TABLE.cells, 1, LOST)}, {"model.missed": 0}, "rules out a loss"),
        ({}, {"model.mu": 1}, "model.mu has no meaning with model=atlas"),
        ({}, {"prior.theta": 1}, "prior.theta has no meaning with model=atlas"),
        ({}, {"data.unknown_hides": True}, "data.unknown_hides=true has no meaning"),
        ({}, {"data.types": "type"}, "data.types has no meaning"),
        ({}, {"sampler.temperatures": 2}, "no parallel tempering"),
        ({}, {"sampler.name": "smc"}, "cannot fit atlas waves"),
    ],
)
def test_what_it_cannot_take_is_refused(changes, keys, message):
    settings = settings_of("atlas", **keys)
    with pytest.raises(wast_gpu.InputError, match=message):
        settings.model_of(replace(TABLE, **changes)).check_options(settings.sampler)


def test_routes_need_no_coordinates_and_a_note_says_what_is_lost():
    model = settings_of("atlas").model_of(replace(TABLE, latitude=NOWHERE, routes=np.array([[0, 1], [1, 3]])))
    assert not model.problem.remoteness.any() and "same prior" in model.notes[0]


def test_the_bench_checks_and_times_both_back_ends():
    model = settings_of("atlas").model_of(TABLE)
    bench = model.bench(SamplerSettings(warmup=10), 1, 0.05, 0)
    assert bench.measure(Hardware()).sweeps > 0
    assert bench.faults(Hardware("cpu", "torch")) == []


def test_the_power_of_the_classes_rises_twice_and_is_1_ever_after():
    power = np.array([class_power(sweep, 64) for sweep in range(200)])
    assert np.array_equal(power[:32], power[32:64]) and (np.diff(power[:32]) > 0).all()
    assert power[0] == pytest.approx(0.1, abs=1e-3) and (power[64:] == 1).all()
    assert np.array_equal(power, power.astype(np.float32))


@pytest.mark.slow
@pytest.mark.parametrize("rescue", [True, False])
def test_the_warm_up_brings_all_four_starts_to_the_true_shares(rescue, monkeypatch):
    """Without the forced shift, a chain of this table stays one class off."""
    if not rescue:
        monkeypatch.setattr("wast_gpu.models.atlas.sampler.rescued", lambda chains: chains)
    table, truth = simulated(900, 600, 1)
    sampler = build(problem_of(table), SamplerSettings(), Hardware(), 1)
    shares = sampler.advance(84).shares[:, 64:].mean(1)
    error = np.sqrt(truth.shares * (1 - truth.shares) / 600)
    assert (np.abs(shares - truth.shares) < 4 * error).all() == rescue
