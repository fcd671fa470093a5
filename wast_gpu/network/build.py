"""From a table and settings to the fields of a `GraphProblem`."""

from typing import Any

import numpy as np

from wast_gpu.base.problem import recording_rule, trait_types
from wast_gpu.base.settings import ModelSettings, PriorSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.network.allowed import allowed_pairs
from wast_gpu.network.geography import relative_distance
from wast_gpu.network.prior import default_theta


def graph_fields(
    table: Table, data: DataSettings, model: ModelSettings, prior: PriorSettings
) -> dict[str, Any]:
    recording = recording_rule(table, data)
    kinds, kind = trait_types(table, data.types)
    allowed = allowed_pairs(table)
    return {
        "cells": np.ascontiguousarray(table.cells, np.uint8),
        "recording": recording,
        "kind": kind,
        "kinds": kinds,
        "distance": relative_distance(table, allowed) if model.geography else None,
        "allowed": allowed,
        "theta": default_theta(len(table.nodes), allowed) if prior.theta is None else prior.theta,
        **{name: model.fixed()[name] for name in ("mu", "inherited", "parallel")},
        **{name: getattr(prior, name) for name in ("length_mean", "length_max", "mu_mean")},
    }
