"""The models that an analysis compares, and the keys that each of them gets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wast_gpu.errors import InputError
from wast_gpu.models.registry import model_class
from wast_gpu.runs.settings import Settings, flatten


@dataclass(frozen=True)
class Rival:
    """name: the model's, and that of its folder. share: of the time, what its fit may take at first.

    account: from its posterior, what its win would mean.
    keys: the keys outside `model.*` and `prior.*` that only it takes.
    switch: a key that leaves it out if false.
    """

    name: str
    share: float
    account: Callable[[Any], str]
    keys: tuple[str, ...] = ()
    switch: str | None = None


def _contact_if_sure(posterior: Any) -> str:
    """Without a sure contact, it wins as a tree."""
    return "contact" if posterior.sure_contact and not posterior.sample.effort.in_warmup else "tree"


WAVES = Rival("finished", 0.15, lambda _: "wave", ("backend", "precision", "data.routes"))
TREE = Rival("tree", 0.05, lambda _: "tree", ("sampler.temperatures",))
# An analysis cannot do without these two, whose lead it gives as `lead`. It goes on without any further one.
PAIR = (WAVES, TREE)
FURTHER = (Rival("contact", 0.15, _contact_if_sure, ("data.tree",), "model.contacts"),)
RIVALS = (*PAIR, *FURTHER)


def with_waves(keys: Mapping[str, Any], name: str = "model.name") -> dict[str, Any]:
    """The keys, with the waves as their model. name: the key that chooses the model."""
    if keys.get(name, WAVES.name) != WAVES.name:
        raise InputError(
            f"wast analyse chooses its own models, so it takes no model={keys[name]}. To compare other "
            "models, fit each and use `wast compare RUN RUN held_out=true`."
        )
    return {**keys, name: WAVES.name}


def keys_for(rival: Rival, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the keys that hold for one rival. A key that none reads goes to the waves, which refuse it."""
    readers: dict[str, list[Rival]] = {}
    for each in RIVALS:
        model = model_class(each.name)
        for key in (*model.keys, *each.keys, *(() if model.cpu_only else ("device",))):
            readers.setdefault(key, []).append(each)

    def holds(key: str) -> bool:
        if key in readers:
            return rival in readers[key]
        return rival is WAVES or not key.startswith(("model.", "prior."))

    return {key: value for key, value in flatten(keys).items() if holds(key)}


def settings_for(rival: Rival, settings: Settings) -> Settings:
    """settings: those of the analysis, whose model is the waves. The rival keeps its own defaults."""
    usual = Settings.from_keys(with_waves({})).flat()
    given = {key: value for key, value in settings.flat().items() if value != usual[key]}
    own = Settings.from_keys(keys_for(rival, given) | {"model.name": rival.name})
    return replace(own, out=settings.out and str(Path(settings.out, rival.name)))
