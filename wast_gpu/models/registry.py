"""The models by name. Nothing else outside a model's folder may name that folder."""

from pkgutil import resolve_name
from typing import Any

from wast_gpu.base.model import Model
from wast_gpu.base.settings import ModelSettings, PriorSettings
from wast_gpu.data.keys import one_of
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.errors import InputError

MODELS: dict[str, str | type[Model]] = {}
# What each name changes from the defaults of `model.*` and `prior.*`.
PRESETS: dict[str, dict[str, dict[str, Any]]] = {}


def register(name: str, kind: str | type[Model], **preset: dict[str, Any]) -> None:
    """kind: the class, or "module:Class", which is imported on first use. preset: `model` and `prior`."""
    MODELS[name], PRESETS[name] = kind, {"model": {}, "prior": {}} | preset


_TIMED, _PURE = "wast_gpu.models.timed.model:Timed", {"inherited": 0, "parallel": 0}
register("default", _TIMED)
register("wave", _TIMED, model=_PURE)
register("paper", _TIMED, model={**_PURE, "horizon": "inf"}, prior={"theta": 0.5, "nu_mean": 0.01})
register("finished", "wast_gpu.models.finished.model:Finished", prior={"mu_mean": 2.0})
register("tree", "wast_gpu.models.tree.model:Tree")
register("atlas", "wast_gpu.models.atlas.model:Atlas")
register("contact", "wast_gpu.models.contact.model:Contact")


def preset(name: str = "default") -> tuple[ModelSettings, PriorSettings]:
    """The settings that `model=NAME` stands for. Change them with `dataclasses.replace`."""
    one_of("model", name, PRESETS)
    return ModelSettings(name=name, **PRESETS[name]["model"]), PriorSettings(**PRESETS[name]["prior"])


def model_class(name: str) -> type[Model]:
    one_of("model", name, MODELS)
    kind = MODELS[name]
    return resolve_name(kind) if isinstance(kind, str) else kind


def build_model(table: Table, data: DataSettings, model: ModelSettings, prior: PriorSettings) -> Model:
    """The model that the settings name. A key that it would ignore is refused."""
    kind = model_class(model.name)
    for group, given, usual in zip(("model", "prior"), (model, prior), preset(model.name), strict=True):
        for name, value in vars(given).items():
            if value != getattr(usual, name) and f"{group}.{name}" not in kind.keys:
                raise InputError(f"{group}.{name} has no meaning with model={model.name}. Leave it out.")
    return kind.build(table, data, model, prior)
