"""A run on many nodes keeps only the edges of its draws, and so can keep enough draws."""

from dataclasses import replace

import h5netcdf
import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import basic_indices

import wast_gpu
from tests.models.finished.samples import simulated_posterior
from wast_gpu.network import state
from wast_gpu.runs import schedule
from wast_gpu.runs.schedule import Schedule, Store
from wast_gpu.sampling.sparse import SparseRows, concatenate
from wast_gpu.stats.diagnostics import diagnose

SHAPE = (3, 5, 7)
DENSE = np.where(np.random.default_rng(0).random(SHAPE) < 0.3, np.arange(105.0).reshape(SHAPE), np.inf)
DENSE[0, 0, 0] = 0
SPARSE = SparseRows.of(DENSE, np.inf)


@given(basic_indices(SHAPE, allow_newaxis=True))
def test_sparse_rows_are_indexed_as_their_array_is(index):
    assert np.array_equal(SPARSE[index], DENSE[index])


def test_they_stay_sparse_along_the_leading_axes_and_serve_as_an_array():
    for index in (np.s_[:, [4, 0]], ([0, 2], [1, 1]), np.s_[:, np.arange(5) > 2], np.s_[:2, None]):
        assert isinstance(SPARSE[index], SparseRows) and np.array_equal(SPARSE[index], DENSE[index])
    assert np.array_equal(SPARSE[..., [6, 0, 0]], DENSE[..., [6, 0, 0]])
    for axis in (0, 1, -1):
        joined = concatenate([DENSE[::-1], SPARSE], axis)
        assert isinstance(joined, SparseRows) and np.array_equal(
            joined, np.concatenate([DENSE[::-1], DENSE], axis)
        )
    assert np.array_equal(np.exp(-2 * SPARSE), np.exp(-2 * DENSE)) and SPARSE.min() == 0
    with pytest.raises(TypeError):
        SPARSE[0] = 1


def independent_run(nodes, traits=60, chains=4):
    """Independent draws of finished waves as a run keeps them, just after a thinning has left the fewest."""
    sample = simulated_posterior(nodes, traits, (chains, 1)).sample
    plan, rng = Schedule.plan(sample.model, chains, 0), np.random.default_rng(1)
    done = next(done for done in range(plan.draws, 2 * plan.draws) if plan.thin(done, plan.draws) > 1)
    store, centre = Store(plan, plan.draws, None), sample.draws[:1]
    edges = np.flatnonzero(np.isfinite(centre.length[0, 0]))
    for sweep in np.flatnonzero(plan.sampled(np.arange(done + 1), done, plan.draws)):
        draws = centre[np.zeros(chains, int)]
        draws.length[..., edges] *= rng.lognormal(0, 0.3, (chains, 1, len(edges)))
        # Each draw also has some weak edges that come and go.
        weak = np.setdiff1d(rng.integers(sample.problem.pairs, size=2 * nodes), edges)
        draws.length[..., weak] = 5 + rng.exponential(size=(chains, 1, len(weak)))
        for name in ("mu", "missed", "stray", "inherited", "parallel", "loss", "log_score"):
            getattr(draws, name)[:] *= rng.lognormal(0, 0.1, (chains, 1))
        store.add(draws, int(sweep))
    return replace(sample, draws=store.kept(done).values)


@pytest.mark.slow
def test_independent_draws_meet_the_bar_at_300_nodes(monkeypatch):
    sample = independent_run(300)
    found = diagnose(sample.draws, sample.model)
    assert found.converged and len(found.pairs) > 350 and sample.draws.length.matrix.data.nbytes < 16e6
    monkeypatch.setattr(schedule, "FEWEST_DRAWS", 0)
    few = independent_run(300)
    assert not diagnose(few.draws, few.model).converged


@pytest.mark.slow
def test_a_run_with_sparse_draws_saves_resumes_and_gives_the_same_files(tmp_path, monkeypatch):
    table = wast_gpu.simulate([("A", "B", 0.4), ("B", "C", 1.0), ("C", "D", 0.5)], 30, seed=0)
    keys = {"wandb": "disabled", "report": False, "progress": False, "device": "cpu"}
    dense = wast_gpu.fit(table, out=tmp_path / "dense", sampler={"sweeps": 90, "warmup": 30}, **keys)
    # It starts with whole arrays, as a run of an earlier release does.
    wast_gpu.fit(table, out=tmp_path / "sparse", sampler={"sweeps": 55, "warmup": 30}, **keys)
    monkeypatch.setattr(state, "SPARSE_FROM", 0)
    for sweeps in (70, 90):
        wast_gpu.resume(tmp_path / "sparse", sampler={"sweeps": sweeps})
    sparse = wast_gpu.load(tmp_path / "sparse")
    assert isinstance(sparse.sample.draws.length, SparseRows)
    assert "draws.length/indices" in np.load(tmp_path / "sparse/checkpoint.npz")
    assert (tmp_path / "sparse/edges.csv").read_bytes() == (tmp_path / "dense/edges.csv").read_bytes()
    for name, columns in dense.tables().items():
        expected = [pytest.approx(row, nan_ok=True) for row in columns.rows()]
        assert list(sparse.tables()[name].rows()) == expected, name
    with h5netcdf.File(tmp_path / "sparse/posterior.nc") as file:
        for name in ("strength", "length"):
            expected = dense.inference_data["posterior"].variables[name][1]
            np.testing.assert_array_equal(file["posterior"][name][:], expected)
            np.testing.assert_array_equal(sparse.to_arviz(False).posterior[name], expected)
