"""The `model.*` and `prior.*` keys. Each model says which of them it reads."""

import math
from dataclasses import dataclass
from typing import Any

from wast_gpu.data.keys import one_of, setting
from wast_gpu.errors import InputError

INFER = "infer"
# What each name of a prior changes, as in conf/prior/.
NAMED_PRIORS: dict[str, dict[str, float]] = {
    "default": {},
    "strong": {"theta": 2.0},
    "total_length": {"theta": -math.log(2), "length_mean": 2.0},
}

_RANGES = {
    "share": ("a share from 0 to below 1", lambda x: 0 <= x < 1),
    "fraction": ("a number from 0 to 1", lambda x: 0 <= x <= 1),
    "positive": ("a positive number", lambda x: 0 < x < math.inf),
    "unbounded": ("a positive number or inf", lambda x: x > 0),
    "nonnegative": ("a number, 0 or more", lambda x: 0 <= x < math.inf),
    "finite": ("a finite number", math.isfinite),
}


def number(key: str, value: Any, within: str, also: str = "") -> float:
    """`value` as a float in the range named `within`, or an InputError that names `key`."""
    wanted, holds = _RANGES[within]
    try:
        parsed = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        parsed = math.nan
    if not holds(parsed):
        raise InputError(f"{key} must be {also}{wanted}, not {value!r}.")
    return parsed


@dataclass
class ModelSettings:
    """Which parts of the model are on, and which parameters are fixed."""

    name: str = setting("default", "The preset that these settings began from. Choose it with model=NAME.")
    inherited: Any = setting(
        INFER,
        "φ, the chance that a trait which is not parallel began in every node: infer or a share; 0 is off.",
    )
    parallel: Any = setting(INFER, "Share of traits that ignore the graph: infer or a share; 0 is off.")
    mu: Any = setting(INFER, "μ, how fast an edge's strength falls with its length: infer or a number.")
    nu: Any = setting(INFER, "ν, the rate at which a node loses a trait: infer or a number.")
    horizon: Any = setting(INFER, "T, the greatest age of a trait: infer, inf or a number.")
    geography: bool = setting(
        False, "Expect fewer and longer edges between distant nodes. Needs coordinates or costs."
    )
    missed: Any = setting(
        INFER, "δ, the chance of a 0 where a trait arrived (finished, tree): infer or a share; 0 is off."
    )
    stray: Any = setting(
        INFER, "γ, the chance of a 1 where it did not (finished, tree): infer or a share; 0 is off."
    )
    classes: str = setting(
        INFER,
        "The three classes of traits (finished, tree): infer their shares, or one for the middle alone.",
    )
    births: str = setting(INFER, "Each node's share of the new traits (finished): infer, or equal.")
    sources: Any = setting(INFER, "λ, the rate of a trait's sources (atlas): infer or a number.")
    repeat: Any = setting(
        INFER, "B, how much likelier a borrowed trait is to be borrowed again (contact): infer or a number."
    )
    contacts: bool = setting(True, "False leaves descent alone, with no loans (contact).")

    def __post_init__(self) -> None:
        self.fixed()
        for name in ("geography", "contacts"):
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"model.{name} must be true or false, not {value!r}.")
        one_of("model.classes", self.classes, (INFER, "one"))
        one_of("model.births", self.births, (INFER, "equal"))

    def fixed(self) -> dict[str, float | None]:
        """Each parameter's value in the user's unit, or None where it is inferred."""
        ranges = {
            "inherited": "share",
            "parallel": "share",
            "mu": "positive",
            "nu": "positive",
            "horizon": "unbounded",
            "missed": "share",
            "stray": "share",
            "sources": "positive",
            "repeat": "nonnegative",
        }
        values: dict[str, float | None] = dict.fromkeys(ranges)
        for name, within in ranges.items():
            value = getattr(self, name)
            if not (isinstance(value, str) and value == INFER):
                values[name] = number(f"model.{name}", value, within, also="infer or ")
        return values


@dataclass
class PriorSettings:
    """The priors. With dated nodes, their unit of time is the oldest age."""

    theta: float | None = setting(
        None, "θ, the cost of an edge in log prior. null: max(0.5, log((k - 6) / 6)), with k partners a node."
    )
    length_mean: float = setting(1.0, "Mean of the exponential prior on an edge's length.")
    length_max: float | None = setting(None, "If set, lengths are uniform up to this instead of exponential.")
    mu_mean: float = setting(0.3, "Mean of the exponential prior on μ.")
    nu_mean: float = setting(0.1, "Mean of the exponential prior on ν.")
    horizon_mean: float = setting(5.0, "Mean of the exponential prior on T.")
    spread: float = setting(0.5, "σ, the standard deviation of an edge's log rate (atlas).")
    loan_mean: float = setting(0.005, "Mean of the exponential prior on a contact's weight (contact).")

    def __post_init__(self) -> None:
        for name in ("length_mean", "mu_mean", "nu_mean", "horizon_mean", "spread", "loan_mean"):
            setattr(self, name, number(f"prior.{name}", getattr(self, name), "positive"))
        if self.theta is not None:
            self.theta = number("prior.theta", self.theta, "finite", also="null or ")
        if self.length_max is not None:
            self.length_max = number("prior.length_max", self.length_max, "positive", also="null or ")
