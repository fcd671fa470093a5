"""A whole model in one file: each node is a coin. Nothing else in the package knows of it."""

import json
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

import wast_gpu
from tests.runs.test_tracking import logs, no_account, values  # noqa: F401
from wast_gpu.base.model import Model, Parameter
from wast_gpu.base.problem import TableProblem
from wast_gpu.data.table import PRESENT
from wast_gpu.models import registry
from wast_gpu.report.convergence import status
from wast_gpu.report.view import View
from wast_gpu.sampling.arrays import Arrays


@dataclass(eq=False)
class Chances(Arrays):
    chance: np.ndarray  # (..., node)
    log_score: np.ndarray


class Exact:
    """Independent draws from each node's Beta posterior."""

    def __init__(self, cells, chains, seed):
        self.chains, self.seed, self.sweep, self.warmup = chains, seed, 0, 0
        self.ones, self.zeros = (cells == PRESENT).sum(0), (cells != PRESENT).sum(0)

    def _draw(self, sweep):
        rng = np.random.default_rng([self.seed, sweep])
        chance = rng.beta(1 + self.ones, 1 + self.zeros, (self.chains, 1, len(self.ones)))
        return Chances(chance, np.log(chance) @ self.ones + np.log1p(-chance) @ self.zeros)

    def advance(self, sweeps):
        self.sweep += sweeps
        return Chances.concatenate([self._draw(self.sweep - back) for back in reversed(range(sweeps))], 1)

    def state(self):
        return self._draw(self.sweep)[:, 0]

    def acceptance(self):
        return {}

    def snapshot(self):
        return {"sweep": np.array(self.sweep)}

    def restore(self, snapshot):
        self.sweep = int(snapshot["sweep"])


class Coins(Model):
    title, feature, files, Draws, State = "independent coins", "node", ("nodes.csv",), Chances, Chances

    @classmethod
    def build(cls, table, data, model, prior):
        return cls(TableProblem(table.cells))

    def parameters(self):
        return [Parameter("bias", "b", "mean chance of a 1", value=lambda x: x.chance.mean(-1), judged=True)]

    def prior_draws(self, rng, count):
        return SimpleNamespace(chance=rng.random((count, self.problem.nodes)))

    def shapes(self):
        return {"chance": (self.problem.nodes,)}

    def features(self, draws, which=None):
        which = np.arange(self.problem.nodes) if which is None else which
        yield which, np.moveaxis(draws.chance[..., which], -1, 0)

    def feature_names(self, nodes, which):
        return [nodes[node] for node in which]

    def sampler(self, settings, hardware, seed):
        return Exact(self.problem.cells, settings.chain_count(hardware.device), seed)

    def simulate(self, draw, rng):
        return (rng.random(self.problem.cells.shape) < draw.chance).astype(np.uint8)

    def row_probability(self, draw, traits, batches, rng):
        return np.where(self.problem.cells[traits] == PRESENT, draw.chance, 1 - draw.chance).prod(-1)

    def view(self, posterior):
        return View(posterior)


class Tokens(Coins):
    """It has no probability of a row, and its last feature is not a node."""

    title, row_probability = "tokens", Model.row_probability

    def feature_nouns(self, which):
        return ["token" if number == 3 else "node" for number in which]


@pytest.fixture
def table(monkeypatch):
    for name, model in {"coins": Coins, "tokens": Tokens}.items():
        for listing in (registry.MODELS, registry.PRESETS):
            monkeypatch.setitem(listing, name, None)  # so that it is gone after the test
        registry.register(name, model)
    cells = np.random.default_rng(0).random((200, 4)) < [1, 0.3, 0.5, 0.8]
    return wast_gpu.read(cells.astype(int), nodes=list("ABCD"))


def test_it_fits_and_converges(table):
    posterior = wast_gpu.fit(table, model="coins", progress=False)
    exact = dict(zip(table.nodes, (1 + table.cells.sum(0)) / 202, strict=True))
    assert posterior.converged and list(posterior.diagnostics.rates) == ["b"]
    assert all(abs(row["mean"] - exact[row["node"]]) < 4 * row["error"] for row in posterior.judged)
    assert np.isfinite(posterior.loo.elpd)
    with pytest.raises(wast_gpu.InputError, match=r"model\.nu has no meaning with model=coins"):
        wast_gpu.fit(table, model={"name": "coins", "nu": 0.1})


def test_a_model_may_lack_a_rows_probability_and_have_two_sorts_of_feature(table):
    tokens, coins = (wast_gpu.fit(table, model=name, progress=False) for name in ("tokens", "coins"))
    assert "fit_traits" in coins.tables() and "fit_traits" not in tokens.tables()
    for held_out in (False, True):
        with pytest.raises(wast_gpu.InputError, match="tokens gives no probability of a whole trait"):
            wast_gpu.compare(coins, tokens, held_out=held_out)
    assert "agree on the 3 nodes and 1 token that matter" in status(tokens)[0]
    assert tokens.judged["node"][tokens.judged["feature"] == "token"].tolist() == ["D"]


def test_it_resumes_is_tracked_and_gets_a_page(table, tmp_path):
    run, keys = tmp_path / "run", {"model": "coins", "progress": False}
    wast_gpu.fit(table, sampler={"sweeps": 70}, out=run, report=False, wandb="disabled", **keys)
    wast_gpu.resume(run, sampler={"sweeps": 200}, report=True, wandb="offline")
    whole = wast_gpu.fit(table, sampler={"sweeps": 200}, **keys)
    assert np.array_equal(wast_gpu.load(run).sample.draws.chance, whole.sample.draws.chance)

    assert json.loads((run / "summary.json").read_text())["bias"] == pytest.approx(whole.summary["bias"])
    assert (run / "nodes.csv").read_text().startswith("node,mean")
    assert values(logs(run)[-1]["history"][-1].item)["bias/chain_0"] == pytest.approx(
        whole.parameters["bias"][0, -1]
    )
    page = (run / "report.html").read_text()
    assert "We fitted independent coins" in page and "mean chance of a 1" in page
    assert (
        "The run has converged" in page and "network" not in page[: page.index("</main>")].split("<main>")[1]
    )
