"""What the drawings of a network show, and what they say of themselves."""

import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.colors import same_color
from PIL import Image

from tests.report.posteriors import made_up, weakly_joined
from wast_gpu.report import look
from wast_gpu.report.drawing import style
from wast_gpu.report.figures.axes import NodeAxis
from wast_gpu.report.network import sure
from wast_gpu.stats.posterior import Posterior

PLACES = {"latitude": np.array([-16.6, -16.8, np.nan]), "longitude": np.array([179.3, 179.9, np.nan])}


@pytest.fixture(scope="module")
def nine():
    return weakly_joined(made_up("ABCDEFGHI", 20, shape=(4, 30)), weak=7, split=4)


@pytest.fixture(scope="module")
def three():
    """One group, and a node with no coordinates."""
    return made_up(["Aa", "Bb", "Cc"], 20, table=PLACES, shape=(4, 30))


def lines(figure):
    return [drawn for drawn in figure.axes[0].collections if isinstance(drawn, LineCollection)]


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_a_sure_edge_and_a_sure_link_are_drawn_unless_the_user_cuts_them(nine):
    strength, low = nine.matrix("strength"), nine.matrix("strength_low")
    assert 0.02 < low[5, 6] < strength[5, 6] < 0.1 and not low[:3, 3:6].any()
    for cut, edges, bands in ((None, 10, 1), (0.1, 9, 1), (0.3, 9, 0)):
        drawn = lines(nine.plot(cut=cut))
        assert len(drawn[0].get_segments()) == edges
        assert sum(same_color(each.get_color()[0], style.BAND) for each in drawn) == bands
    assert len(lines(nine.plot("group_links"))[0].get_segments()) == 2


def test_a_node_that_is_surely_tied_to_its_group_by_no_sure_edge_gets_a_band():
    sample = made_up("ABC", 20, shape=(4, 30)).sample
    length = sample.draws.length.copy()
    length[..., 1:] = 5
    length[:, ::2, 1] = length[:, 1::2, 2] = np.inf  # C is weakly joined now to B, and now to A
    (band,) = sure.bands(Posterior(replace(sample, draws=replace(sample.draws, length=length))))
    assert band.name.startswith("C – ") and band.tie.strength == pytest.approx(np.exp(-0.4 * 5), abs=0.01)
    length[:, :6, 1:] = np.inf  # and in a fifth of the draws to neither
    assert sure.bands(Posterior(replace(sample, draws=replace(sample.draws, length=length)))) == []


def test_the_key_says_what_dark_and_pale_mean(nine):
    key = [text.get_text() for text in nine.plot().axes[0].get_legend().get_texts()]
    assert {"dark: strength surely 0.6 or more", "pale: strength could be up to 0.9"} <= set(key)


def test_a_map_names_the_nodes_that_it_leaves_off(three):
    assert "Not on the map, for want of coordinates: Cc." in texts(three.plot("map"))
    assert "Not on the map, for want of coordinates: 1 node." in texts(three.plot("map", labels=False))


def test_the_only_group_has_no_number(three):
    assert sorted(texts(three.plot())) == ["Aa", "Bb", "Cc"]


@pytest.mark.parametrize("name", ["map", "matrix"])
def test_grey_leaves_no_colour(three, name):
    def colourfulness(**keys):
        content = io.BytesIO()
        three.plot(name, **keys).savefig(content, format="png", dpi=40)
        return np.ptp(np.array(Image.open(content))[..., :3], axis=-1).max()

    assert colourfulness(colours="grey") <= 1 and colourfulness() > 30


def test_grey_holds_on_the_page_too(three):
    with look.using(look.Look(colours=look.GREYS)):
        colours = three.model.view(three).sections["network"].data["colours"]
    assert all(colour[1:3] == colour[3:5] == colour[5:] for colour in (colours["sea"], colours["land"]))
    assert colours["sea"] != colours["land"]


def test_an_axis_of_very_many_nodes_fits_a_page():
    axis = NodeAxis([f"node {node}" for node in range(1000)], np.zeros(1000, int))
    for figure in (axis.square()[0], axis.rows(7, 1)[0]):
        assert figure.get_size_inches().max() < 9 and not figure.axes[0].get_yticks().size
