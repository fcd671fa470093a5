import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import squareform

from experiments.recovery import baselines
from experiments.recovery.__main__ import main
from experiments.recovery.trials import CASES, planar_graph
from experiments.truth import f1


@pytest.mark.parametrize("seed", range(3))
def test_a_graph_is_connected_and_planar(seed):
    length = planar_graph(20, np.random.default_rng(seed))
    graph = nx.Graph(squareform(np.isfinite(length)))
    assert nx.is_connected(graph) and nx.is_planar(graph) and not nx.is_tree(graph)
    assert length[np.isfinite(length)].mean() == pytest.approx(1)


def test_the_baselines_on_a_worked_example():
    # The first two nodes are the same. Pairs: 01, 02, 03, 12, 13, 23.
    distance = baselines.jaccard(np.array([[1, 1, 0, 0], [1, 1, 1, 0], [0, 0, 1, 1]]))
    assert distance == pytest.approx([0, 2 / 3, 1, 2 / 3, 1, 1 / 2])
    tree = baselines.spanning_tree(distance)
    assert tree[[0, 5]].all() and tree[[1, 3]].sum() == 1 and tree.sum() == 3

    path = np.array([1, 0, 0, 1, 0, 1], bool)
    cut = baselines.best_threshold(distance, path)
    assert cut.astype(int).tolist() == [1, 1, 0, 1, 0, 1] and f1(cut, path) == pytest.approx(6 / 7)


@pytest.mark.slow
def test_one_command_makes_the_table_and_the_figure(tmp_path):
    main(
        [
            "--nodes=5",
            "--traits",
            "20",
            "40",
            "--graphs=1",
            "--sweeps=40",
            f"--runs={tmp_path}",
            f"--out={tmp_path}",
        ]
    )
    page = (tmp_path / "README.md").read_text("utf-8")
    assert page.count("\n| 5 |") == page.count("| **0 of 1** |") == 2 * len(CASES)
    assert (tmp_path / "recovery.png").exists()
