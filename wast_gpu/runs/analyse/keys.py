"""From the keys of an analysis to those of its two fits."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from wast_gpu.errors import InputError
from wast_gpu.models.registry import model_class
from wast_gpu.runs.analyse.folder import MODELS
from wast_gpu.runs.settings import Settings, flatten

WAVES, TREE = MODELS


def with_waves(keys: Mapping[str, Any], name: str = "model.name") -> dict[str, Any]:
    """The keys, as those of the waves' fit. name: the key that chooses the model."""
    if keys.get(name, WAVES) != WAVES:
        raise InputError(
            f"wast analyse fits finished waves and a tree, so it takes no model={keys[name]}. To compare "
            "other models, fit each and use `wast compare RUN RUN held_out=true`."
        )
    return {**keys, name: WAVES}


def tree_keys(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the keys that hold for the tree too. It runs on the CPU, whatever the waves run on."""
    read = model_class(TREE).keys
    shared = {key: value for key, value in flatten(keys).items() if key not in ("device", "backend")}
    return {
        key: value for key, value in shared.items() if not key.startswith(("model.", "prior.")) or key in read
    }


def both(settings: Settings) -> list[Settings]:
    """The settings of each fit, from those of the waves with the analysis's own `out`."""
    tree = Settings.from_keys(tree_keys(settings.flat()) | {"model.name": TREE})
    waves = settings.changed({"sampler.temperatures": 1})  # only the tree has a ladder
    return [
        replace(each, out=settings.out and str(Path(settings.out, name)))
        for name, each in zip(MODELS, (waves, tree), strict=True)
    ]
