"""A whole network model in one file, on a given list of pairs and with no probability of a row.

Its sampler is a toy: of the traits at either end of a pair, each is at both with the pair's strength, which
so has a Beta posterior. scripts/benchmarks/pairs.py runs the same model on 1,000 nodes.
"""

import csv
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
import pytest

import wast_gpu
from wast_gpu.base.pairs import pack
from wast_gpu.data.table import PRESENT, Table
from wast_gpu.models import registry
from wast_gpu.network.model import NetworkModel
from wast_gpu.network.problem import GraphProblem
from wast_gpu.network.routes import components, edges_of, open_edges
from wast_gpu.network.state import GraphParameters
from wast_gpu.network.sums import Sums
from wast_gpu.report.network.view import NetworkView

FIXED = {"inherited": 0.0, "parallel": 0.0, "loss": 0.0, "thinning": 0.0, "stretch": 0.0}


@dataclass(eq=False)
class Draws(GraphParameters):
    log_score: np.ndarray


@dataclass(eq=False)
class State(GraphParameters):
    pattern: np.ndarray
    source: np.ndarray


def graphs(strength):
    """The fields of GraphParameters, from (..., pair) strengths."""
    lead = strength.shape[:-1]
    fixed = {name: np.full(lead, value) for name, value in FIXED.items()}
    return {"length": -np.log(strength), "mu": np.ones((*lead, 1)), **fixed}


def reaches(problem, strength, count, rng):
    """(count, node) the components of as many random patterns."""
    edges = edges_of(np.ones(problem.pairs), problem.ends, problem.nodes)
    return components(edges, rng.random((count, problem.pairs)) < strength)


def waves(problem, strength, rng):
    label = reaches(problem, strength, problem.traits, rng)
    sources = label[np.arange(problem.traits), rng.integers(problem.nodes, size=problem.traits)]
    return (label == sources[:, None]).astype(np.uint8)


class Exact:
    def __init__(self, problem, chains, seed):
        self.chains, self.seed, self.sweep, self.warmup = chains, seed, 0, 0
        self.has = problem.cells == PRESENT
        a, b = self.has.T[problem.ends]
        self.opened, self.both, self.one = (a & b).T, (a & b).sum(1), (a ^ b).sum(1)

    def _strength(self, sweep):
        rng = np.random.default_rng([self.seed, sweep])
        return rng.beta(1 + self.both, 1 + self.one, (self.chains, len(self.both)))

    def advance(self, sweeps):
        strength = np.stack([self._strength(self.sweep + step + 1) for step in range(sweeps)], 1)
        self.sweep += sweeps
        score = np.log(strength) @ self.both + np.log1p(-strength) @ self.one
        return Draws(**graphs(strength), log_score=score)

    def state(self):
        latent = {"pattern": pack(self.opened), "source": self.has.argmax(1)}
        latent = {name: np.stack([values] * self.chains) for name, values in latent.items()}
        return State(**graphs(self._strength(self.sweep)), **latent)

    def acceptance(self):
        return {}

    def snapshot(self):
        return {"sweep": np.array(self.sweep)}

    def restore(self, snapshot):
        self.sweep = int(snapshot["sweep"])


class Roads(NetworkModel):
    title, Draws, State = "waves along roads", Draws, State

    @classmethod
    def build(cls, table, data, model, prior):
        kind = np.zeros(len(table.traits), int)
        return cls(GraphProblem(table.cells, kind, listed=table.routes, mu=1.0, inherited=0.0, parallel=0.0))

    def shapes(self):
        return super().shapes() | {"mu": (1,)}

    def prior_draws(self, rng, count):
        return GraphParameters(**graphs(rng.random((count, self.problem.pairs))))

    def sampler(self, settings, hardware, seed):
        return Exact(self.problem, settings.chain_count(hardware.device), seed)

    def simulate(self, draw, rng):
        return waves(self.problem, np.exp(-draw.length), rng)

    def spread(self, draw, rng):
        label = reaches(self.problem, np.exp(-draw.length), 1, rng)[0].astype(np.int16)
        joined = label[:, None] == label
        return np.ones(self.problem.nodes), joined, joined

    def tally(self, state, rng):
        problem, traits = self.problem, np.arange(self.problem.traits)
        sums, edges = Sums(problem), edges_of(state.length, problem.ends, problem.nodes)
        has, whole = (problem.cells == PRESENT).astype(float), np.ones(problem.traits)
        sums.add_numbers(traits, wave=whole, followed=whole)
        sums.add_planes(traits, source=has / has.sum(1, keepdims=True), reached=has)
        sums.add_routes(traits, edges, open_edges(state.pattern, edges), state.source, has)
        return sums.matrix()

    def view(self, posterior):
        return NetworkView(posterior)

    @classmethod
    def uses(cls, table, settings):
        return ("routes",)


def country(width, height, traits, more=0):
    """Nodes on a grid of triangles, with a barrier down its middle, `more` long roads and one island."""
    rng, place = np.random.default_rng(0), np.arange(width * height).reshape(height, width)
    steps = (place[:, :-1], place[:, 1:]), (place[:-1], place[1:]), (place[:-1, :-1], place[1:, 1:])
    roads = [np.array([a.ravel(), b.ravel()]) for a, b in steps]
    roads.append(rng.choice(place.size - 3, more, replace=False) + np.array([[0], [2]]))
    ends = np.unique(np.hstack(roads), axis=1)
    ends = ends[:, ends[1] < place.size - 1]
    row, column = np.divmod(place.ravel(), width)
    across = np.not_equal(*(column < width // 2)[ends])
    problem = GraphProblem(np.ones((traits, place.size), np.uint8), np.zeros(traits, int), listed=ends)
    cells = waves(problem, np.where(across, 0.02, rng.uniform(0.15, 0.5, problem.pairs)), rng)
    names = tuple(f"n{node}" for node in range(place.size)), tuple(f"t{trait}" for trait in range(traits))
    return Table(cells, *names, latitude=60 + row / 10, longitude=20 + column / 5, routes=ends)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("roads") / "run"
    with pytest.MonkeyPatch.context() as patch:
        for listing in (registry.MODELS, registry.PRESETS):
            patch.setitem(listing, "roads", None)  # so that it is gone after the tests
        registry.register("roads", Roads)
        keys = {"model": "roads", "progress": False, "wandb": "disabled"}
        yield folder, wast_gpu.fit(country(4, 3, 150), out=folder, **keys)


def pairs_in(file, *headings):
    with file.open(encoding="utf-8-sig") as rows:
        return sorted(tuple(int(row[heading][1:]) for heading in headings) for row in csv.DictReader(rows))


def test_it_fits_and_gets_the_networks_page(run):
    folder, posterior = run
    exact = Exact(posterior.problem, 1, 0)
    means = posterior.problem.square((1 + exact.both) / (2 + exact.both + exact.one))
    assert posterior.converged and (abs(posterior.matrix() - means) <= 4 * posterior.matrix("error")).all()
    page = (folder / "report.html").read_text("utf-8")
    assert "We fitted waves along roads" in page
    assert all(f'id="{section}"' in page for section in ("network", "edges", "groups", "flows", "sources"))
    assert np.array_equal(wast_gpu.load(folder).sample.draws.length, posterior.sample.draws.length)


def test_its_files_have_only_its_pairs(run):
    folder, posterior = run
    listed = sorted(map(tuple, posterior.table.routes.T.tolist()))
    assert len(listed) == 20
    for name in ("edges", "flow_edges", "fit_jaccard"):
        assert pairs_in(folder / f"{name}.csv", "a", "b") == listed
    both_ways = sorted(listed + [(b, a) for a, b in listed])
    assert pairs_in(folder / "flow_pairs.csv", "source", "target") == both_ways
    assert set(pairs_in(folder / "crossings.csv", "a", "b")) <= set(listed)
    assert set(pairs_in(folder / "group_links.csv", "best_a", "best_b")) <= set(both_ways)
    assert nx.read_graphml(folder / "network.graphml").number_of_edges() == len(listed)


def test_its_summaries_are_those_of_all_pairs_with_the_others_left_out(run):
    listed = run[1]
    whole = replace(listed.problem, listed=None)
    draws, (a, b) = listed.sample.draws, listed.problem.ends
    length = np.full((*draws.shape, whole.pairs), np.inf)
    length[..., whole.pair_number[a, b]] = draws.length
    full = wast_gpu.Posterior(replace(listed.sample, model=Roads(whole), draws=replace(draws, length=length)))
    np.testing.assert_allclose(full.matrix(), listed.matrix())
    assert np.array_equal(full.groups.membership, listed.groups.membership)
    np.testing.assert_allclose(full.groups.ties, listed.groups.ties, atol=1e-12)
    links = full.groups.links.take(full.groups.links["probability"] > 0)
    assert len(links) and list(links) == [pytest.approx(link) for link in listed.groups.links]
    assert listed.tie("n0", "n11").probability == listed.tie("n0", "n11").strength == 0


def test_each_node_receives_the_traits_that_were_not_born_there(run):
    posterior = run[1]
    nodes = posterior.flows.nodes
    born = np.bincount(posterior.sample.states.source[0, 0], minlength=12)
    np.testing.assert_allclose(nodes["received"], posterior.table.cells.sum(0) - born, atol=1e-3)


def test_graphml_spells_its_booleans_as_xml_does(run):
    from wast_gpu.report.network.exports import graphml

    sample = run[1].sample
    table = replace(sample.table, nodes=("False", "True", *sample.table.nodes[2:]))
    for early, word in ((False, "true"), (True, "false")):
        changed = replace(sample, table=table, effort=replace(sample.effort, in_warmup=early))
        content = graphml(wast_gpu.Posterior(changed)).decode()
        assert f'<data key="d0">{word}</data>' in content
        assert content.count(">False<") == content.count(">True<") == 1  # the nodes' labels
        assert nx.parse_graphml(content).graph["converged"] is not early
