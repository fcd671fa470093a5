"""Every key of a run, and the way to and from plain nested dictionaries."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import Field, asdict, dataclass, field, fields, is_dataclass
from difflib import get_close_matches
from typing import Any, Self

from wast_gpu.base.model import Model
from wast_gpu.base.settings import NAMED_PRIORS, ModelSettings, PriorSettings
from wast_gpu.data.keys import one_of, setting, show
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.errors import InputError
from wast_gpu.models.registry import PRESETS, build_model, preset
from wast_gpu.sampling.settings import SamplerSettings

Tree = dict[str, Any]


@dataclass
class WandbSettings:
    """Tracking in Weights & Biases."""

    mode: str = setting("offline", "`offline`, `online` or `disabled`.")
    project: str = setting("wast", "The project.")
    entity: str | None = setting(None, "The team or user. By default, the account's own.")
    group: str | None = setting(None, "The group. By default a sweep's jobs share one.")
    name: str | None = setting(None, "The run's name. By default that of its folder.")

    def __post_init__(self) -> None:
        one_of("wandb.mode", self.mode, ("offline", "online", "disabled"))


@dataclass
class DatasetSettings:
    """The data of a named experiment, used when no FILE is given."""

    table: str | None = setting(
        None, "A built-in example (`ten`, `seventeen`), or a path inside the folder `WAST_DATA_DIR`."
    )
    nodes: str | None = setting(None, "A path inside `WAST_DATA_DIR` that stands in for `data.nodes`.")
    published: str | None = setting(None, "Where the data is published, for the message when it is missing.")


@dataclass
class Settings:
    """The job, and where it runs."""

    file: str | None = setting(None, "The table: FILE on the command line. By default a simulated example.")
    out: str | None = setting(
        None, "The run's folder; with `-m`, the parent of the jobs' folders. By default new, under `runs/`."
    )
    existing: str = setting("refuse", "What to do if `out` holds a run: `refuse`, `resume` or `overwrite`.")
    seed: int = setting(0, "The seed. It gives the same result on any number of threads.")
    threads: int | None = setting(None, "CPU threads. By default all cores, or a job's share of them.")
    device: str = setting(
        "auto", "`cpu`, `cuda`, `cuda:N`, or `auto`, which times both and takes the better."
    )
    backend: str = setting("auto", "`auto` (the fastest that is present), `torch`, `numba` or `triton`.")
    precision: str = setting("auto", "`auto`, `float32` or `float64`.")
    report: bool = setting(True, "False skips the figures and the page. `wast report` can draw them later.")
    progress: bool = setting(True, "Whether to show progress.")
    data: DataSettings = field(default_factory=DataSettings)
    model: ModelSettings = field(default_factory=ModelSettings)
    prior: PriorSettings = field(default_factory=PriorSettings)
    sampler: SamplerSettings = field(default_factory=SamplerSettings)
    wandb: WandbSettings = field(default_factory=WandbSettings)
    dataset: DatasetSettings = field(default_factory=DatasetSettings)

    def __post_init__(self) -> None:
        one_of("existing", self.existing, ("refuse", "resume", "overwrite"))
        if type(self.seed) is not int or not 0 <= self.seed < 2**63:
            raise InputError(f"seed must be a whole number from 0 to below 2^63, not {self.seed!r}.")

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> Self:
        """Checks keys, nested or dotted, and fills in the rest from the model's preset and the defaults."""
        given = flatten(keys)
        for key in given:
            check_key(key, KEYS)
        name = given.get("model.name", "default")
        preset(str(name))
        flat = flatten(PRESETS[name]) | given
        tree = nest({key: _checked(key, value) for key, value in flat.items()})
        return cls(**{key: GROUPS[key](**value) if key in GROUPS else value for key, value in tree.items()})

    def model_of(self, table: Table) -> Model:
        return build_model(table, self.data, self.model, self.prior)

    def tree(self) -> Tree:
        """Nested values that JSON can hold."""
        return nest(self.flat())

    def flat(self) -> Tree:
        return flatten(asdict(self))

    def changed(self, keys: Mapping[str, Any]) -> Self:
        """A copy with some keys changed. Another model brings its own preset."""
        given, kept = flatten(keys), self.flat()
        if given.get("model.name", self.model.name) != self.model.name:
            kept = {key: value for key, value in kept.items() if not key.startswith(("model.", "prior."))}
        return self.from_keys(kept | given)


GROUPS: dict[str, Any] = {f.name: f.type for f in fields(Settings) if is_dataclass(f.type)}
KEYS: dict[str, Field[Any]] = {f.name: f for f in fields(Settings) if f.name not in GROUPS} | {
    f"{group}.{f.name}": f for group, cls in GROUPS.items() for f in fields(cls)
}
# `model="wave"` is short for `model={"name": "wave"}`, and so on.
SHORT = {"model": "model.name", "sampler": "sampler.name", "wandb": "wandb.mode", "dataset": "dataset.table"}
# The keys, and the group, that may change when a run is resumed.
FREE = (
    "sampler.sweeps",
    "sampler.max_minutes",
    "sampler.max_rhat",
    "sampler.min_ess",
    "sampler.checkpoint_seconds",
    "threads",
    "device",
    "backend",
    "report",
    "progress",
    "wandb",
)


def is_text(key: str) -> bool:
    return KEYS[key].type in (str, str | None)


def check_key(key: str, known: Iterable[str]) -> None:
    """Refuses a key that is not known, and suggests the ones that may have been meant."""
    known = list(known)
    if key in known:
        return
    last = {name: name.rpartition(".")[2] for name in known}
    near = [name for name in known if last[name] == key.rpartition(".")[2]]
    near = (
        near
        or [name for name in known if name.startswith(f"{key}.")]
        or get_close_matches(key, known, 2, 0.8)
    )
    near = near or [name for name in known if get_close_matches(key.rpartition(".")[2], [last[name]], 1, 0.7)]
    hint = f"Did you mean {' or '.join(near[:3])}?" if near else "`wast COMMAND --help` lists the keys."
    raise InputError(f"There is no key {key!r}. {hint}")


def flatten(tree: Mapping[str, Any]) -> Tree:
    """Dotted keys with plain values."""
    flat: Tree = {}
    for key, value in tree.items():
        if is_dataclass(value) and not isinstance(value, type):
            value = asdict(value)
        if key == "prior" and isinstance(value, str):
            one_of("prior", value, tuple(NAMED_PRIORS))
            value = NAMED_PRIORS[value]
        if key in GROUPS and isinstance(value, Mapping):
            flat |= {f"{key}.{name}": _plain(item) for name, item in value.items()}
        elif value is not None or key not in GROUPS:
            flat[SHORT.get(key, key)] = _plain(value)
    return flat


def nest(flat: Mapping[str, Any]) -> Tree:
    tree: Tree = {}
    for key, value in flat.items():
        group, _, name = key.rpartition(".")
        (tree.setdefault(group, {}) if group else tree)[name] = value
    return tree


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    return "inf" if isinstance(value, float) and value == math.inf else value


def _checked(key: str, value: Any) -> Any:
    """The value in its field's type. Ranges are checked by the settings that own them."""
    declared = KEYS[key].type
    if declared is float and value == "inf":
        return math.inf
    if declared in (int, int | None) and isinstance(value, float) and value.is_integer():
        return int(value)
    if declared is bool and not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}.")
    if is_text(key) and (value is not None or declared is str):
        if not isinstance(value, str | int | float) or isinstance(value, bool) or "\0" in str(value):
            raise InputError(f"{key} takes text, not {show(value)!r}.")
        if value == "":
            raise InputError(f"{key} is empty. Give it a value, or leave it out.")
        return str(value)
    return value
