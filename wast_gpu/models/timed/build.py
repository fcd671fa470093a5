"""From a table and settings to the posterior that is to be sampled."""

from dataclasses import replace

import numpy as np

from wast_gpu.base.settings import ModelSettings, PriorSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.errors import InputError
from wast_gpu.models.timed.problem import Problem
from wast_gpu.network.build import graph_fields


def build_problem(table: Table, data: DataSettings, model: ModelSettings, prior: PriorSettings) -> Problem:
    """Checks that the options fit the table and each other, and puts time in units of the oldest age."""
    model, prior = replace(model), replace(prior)  # checks them again, as they may have been assigned to
    shared = graph_fields(table, data, model, prior)
    age = np.zeros(len(table.nodes)) if table.age is None else np.nan_to_num(table.age, nan=0.0)
    unit = float(age.max()) or 1.0
    fixed = model.fixed()
    mu, nu, horizon = fixed["mu"], fixed["nu"], fixed["horizon"]
    if horizon is not None and horizon <= age.max():
        raise InputError(
            f"model.horizon={horizon:g} cannot go with the ages in data.nodes: it must be greater than "
            f"the oldest, {unit:g} at {table.nodes[age.argmax()]}, and in the same unit."
        )
    shared["mu"] = None if mu is None else mu * unit
    return Problem(
        **shared,
        age=age / unit,
        time_unit=unit,
        nu=None if nu is None else nu * unit,
        horizon=None if horizon is None else horizon / unit,
        nu_mean=prior.nu_mean,
        horizon_mean=prior.horizon_mean,
    )
