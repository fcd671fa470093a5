from dataclasses import fields, replace

import numpy as np
import pytest
from omegaconf import OmegaConf

from tests.models.timed.cases import table_of
from wast_gpu.base.recording import Recording
from wast_gpu.base.settings import ModelSettings, PriorSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError
from wast_gpu.models.registry import preset
from wast_gpu.models.timed.build import build_problem
from wast_gpu.network.geography import great_circle, relative_distance

ROWS = ("1100", "0110", "11?1", "0001")
AGES = np.array([0, 1200, 300, np.nan])


def build(table=None, data=None, **model):
    return build_problem(
        table or table_of(ROWS), DataSettings(**data or {}), ModelSettings(**model), PriorSettings()
    )


def test_presets():
    default, wave, paper = (
        build_problem(table_of(ROWS), DataSettings(), *preset(name)) for name in ("default", "wave", "paper")
    )
    assert (default.mixed, default.horizon, default.nu_mean, default.theta) == (True, None, 0.1, 0.5)
    assert (wave.mixed, wave.horizon, wave.nu_mean) == (False, None, 0.1)
    assert (paper.mixed, paper.horizon, paper.nu_mean, paper.mu_mean) == (False, np.inf, 0.01, 0.3)
    with pytest.raises(InputError, match="default, wave, paper"):
        preset("bush")


@pytest.mark.parametrize(("name", "theta"), [("default", np.log(53 / 6)), ("paper", 0.5)])
def test_theta_on_sixty_nodes(name, theta):
    table = replace(table_of(["1" * 60]), nodes=tuple(map(str, range(60))))
    assert build_problem(table, DataSettings(), *preset(name)).theta == pytest.approx(theta)


@pytest.mark.parametrize(
    ("kind", "keys"), [(ModelSettings, {"mu": 2, "horizon": "inf"}), (PriorSettings, {"theta": -0.7})]
)
def test_settings_are_structured_configs(kind, keys):
    assert OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(kind), keys)) == kind(**keys)
    assert all(key.metadata["help"] for key in fields(kind))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *[("model.mu", value) for value in (0, -1, "fast", None, True, np.nan, "inf", [1])],
        ("model.inherited", 1),
        ("model.parallel", -0.1),
        ("model.horizon", 0),
        ("model.geography", "yes"),
        ("prior.theta", np.inf),
        ("prior.length_max", 0),
        ("prior.nu_mean", "infer"),
    ],
)
def test_a_bad_value_names_its_key(key, value):
    group, name = key.split(".")
    with pytest.raises(InputError, match=key):
        {"model": ModelSettings, "prior": PriorSettings}[group](**{name: value})


def test_years_and_millennia_give_one_problem():
    for unit in (1, 1000):
        problem = build(table_of(ROWS, age=AGES / unit), mu=0.001 * unit, nu=1e-4 * unit, horizon=3000 / unit)
        assert problem.time_unit == pytest.approx(1200 / unit)
        assert (problem.mu, problem.nu, problem.horizon) == pytest.approx((1.2, 0.12, 2.5))
        assert problem.age == pytest.approx([0, 1, 0.25, 0])


def test_types_and_recording():
    table = table_of(ROWS, descriptions={"Type": ("word", "sound", "word", "word")})
    problem = build(table, {"types": "Type", "unknown_hides": True})
    assert (problem.kinds, problem.kind.tolist()) == (("word", "sound"), [0, 1, 0, 0])
    assert problem.recording == Recording(unknown_hides=True)


@pytest.mark.parametrize(
    ("extra", "data", "model", "message"),
    [
        ({"age": AGES}, {}, {"horizon": 1200}, "model.horizon=1200.*data.nodes.*at B"),
        ({}, {}, {"geography": True}, "model.geography.*data.nodes.*data.cost"),
        ({"cost": np.zeros((4, 4))}, {}, {"geography": True}, "different places"),
        ({}, {"types": "Type"}, {}, "data.types='Type'"),
        ({"descriptions": {"Type": ("a", "", "b", "a")}}, {"types": "Type"}, {}, "'t1' has no value"),
        ({}, {"min_present": 2}, {}, "data.min_present=2.*'t3'"),
        ({}, {"all_ones": False}, {}, "data.all_ones=false.*'t2'"),
        ({}, {"min_present": 5}, {}, "data.min_present=5.*4 nodes"),
        ({}, {"min_present": 4, "all_ones": False}, {}, "data.min_present=4.*data.all_ones"),
    ],
)
def test_what_cannot_combine_is_refused_by_name(extra, data, model, message):
    with pytest.raises(InputError, match=message):
        build(table_of(ROWS, **extra), data, **model)


def test_great_circles_cross_the_date_line_and_the_pole():
    distance = great_circle(np.array([0, 0, 89, 89]), np.array([179.5, -179.5, 0, 180]))
    assert (distance[0, 1], distance[2, 3]) == pytest.approx((111.195, 222.39), rel=1e-4)


def test_a_node_without_a_place_is_at_the_median_distance():
    table = table_of(ROWS, latitude=np.array([0, 0, 0, np.nan]), longitude=np.array([0, 1, 3, np.nan]))
    assert build(table, geography=True).distance == pytest.approx([0.5, 1.5, 1, 1, 1, 1])
    assert build(table).distance is None
    assert relative_distance(replace(table, cost=np.ones((4, 4)))) == pytest.approx(1), "a cost comes first"


def test_most_nodes_may_share_a_place():
    table = table_of(["10000"], latitude=np.zeros(5), longitude=np.array([0, 0, 0, 0, 2.0]))
    assert sorted(relative_distance(table)) == [0] * 6 + [1] * 4
