"""The runs that two checkouts must agree on. Each has fixed sweeps, so that no clock has a say."""

import os
from pathlib import Path
from typing import NamedTuple

ROWS = "11000 11100 01100 00111 00011 10000 11110 01?10 00001 11111 1L1N0 0?011 01110 10100 110?0 00110"
NODES = "node,latitude,longitude\nA,0,0\nB,0,1\nC,1,2\nD,1,4\nE,3,4\n"
FILES = {
    "table.csv": "trait,Type,A,B,C,D,E\n"
    + "".join(f"t{i},{('word', 'sound')[i % 2]},{','.join(row)}\n" for i, row in enumerate(ROWS.split())),
    "places.csv": NODES,
    "ages.csv": "node,age\nA,300\nB,0\nC,100\nD,0\nE,0\n",
    "cost.csv": ",A,B,C,D,E\nA,0,1,2,3,4\nB,1,0,1,2,3\nC,2,1,0,1,2\nD,3,2,1,0,1\nE,4,3,2,1,0\n",
    # More traits than one block of the compiled sampler of finished waves holds.
    "long.csv": "trait,A,B,C,D,E\n"
    + "".join(f"t{i},{','.join(row)}\n" for i, row in enumerate(ROWS.split() * 70)),
}
TIMED_PRESETS = {name: {"model": name} for name in ("default", "wave", "paper")}
TIMED_OPTIONS = {
    "fixed": {"model": {"mu": 0.5, "nu": 0.05, "horizon": 6, "inherited": 0.1, "parallel": 0.05}},
    "no-inherited": {"model": {"inherited": 0}},
    "priors": {"prior": {"theta": 2, "length_max": 3, "mu_mean": 1, "nu_mean": 0.3, "horizon_mean": 2}},
    "geography": {"model": {"geography": True}, "data": {"nodes": "places.csv"}},
    "cost": {"model": {"geography": True}, "data": {"cost": "cost.csv"}},
    "dates": {"data": {"nodes": "ages.csv"}},
    "types": {"data": {"types": "Type"}},
    "float64": {"precision": "float64"},
}
# Only the default sampler takes these.
LATENT_OPTIONS = {
    "min-present": {"data": {"min_present": 2}},
    "all-ones": {"data": {"all_ones": False}},
    "unknown-hides": {"data": {"unknown_hides": True}},
    "tempering": {"sampler": {"temperatures": 2}},
    "no-bridges": {"sampler": {"bridges": False}},
}
TIMED_SAMPLERS = {
    ("latent", "numba"): {"sweeps": 160, "warmup": 80},
    ("latent", "torch"): {"sweeps": 8, "warmup": 4},
    ("smc", "numba"): {"sweeps": 40, "particles": 8},
    ("smc", "torch"): {"sweeps": 6, "particles": 4},
    ("paper", "torch"): {"sweeps": 8, "warmup": 4, "patterns": 4},
}
RULES = {name: LATENT_OPTIONS[name] for name in ("min-present", "all-ones", "unknown-hides")}
FINISHED_OPTIONS = RULES | {
    "default": {},
    "plain": {"model": {"inherited": 0, "parallel": 0, "classes": "one", "births": "equal", "mu": 0.5}},
    **{name: TIMED_OPTIONS[name] for name in ("geography", "cost", "types")},
    "priors": {"prior": {"theta": 2, "length_max": 3, "mu_mean": 1}},
}
TREE_OPTIONS = RULES | {
    "default": {},
    "plain": {"model": {"missed": 0.05, "stray": 0.01, "parallel": 0, "classes": "one"}},
    "tempering": LATENT_OPTIONS["tempering"],
}
RESUMED = ("default", "types", "min-present", "tempering")


class Case(NamedTuple):
    keys: dict
    table: str = "table.csv"
    function: str = "fit"
    stops: tuple = ()  # a copy of the run is stopped at each (name of a checkpoint, how many were saved)


def _merged(*layers):
    keys = {}
    for layer in layers:
        for name, value in layer.items():
            keys[name] = keys.get(name, {}) | value if isinstance(value, dict) else value
    return keys


def _midway(sweeps):
    """Inside the warm-up, and after it. Two checkpoints precede the first sweep."""
    return tuple(("checkpoint.npz", 2 + int(share * sweeps)) for share in (0.3, 0.8))


def _with_options(prefix, keys, options):
    stops = _midway(keys["sampler"]["sweeps"])
    for option, own in options.items():
        yield f"{prefix}-{option}", Case(_merged(keys, own), stops=stops if option in RESUMED else ())


def _effort(sweeps, warmup, chains=2):
    return {"sampler": {"chains": chains, "sweeps": sweeps, "warmup": warmup}}


def _cases():
    for (name, backend), effort in TIMED_SAMPLERS.items():
        keys = {"backend": backend, "sampler": {"name": name, "chains": 2} | effort}
        options = TIMED_PRESETS | TIMED_OPTIONS | (LATENT_OPTIONS if name == "latent" else {})
        yield from _with_options(f"timed-{name}-{backend}", keys, options)
    for chains, warmup in ((2, 2400), (3, 400), (4, 1000)):
        yield f"timed-latent-numba-warmup-{warmup}", Case(_effort(warmup + 100, warmup, chains))

    finished = {"model": {"name": "finished"}}
    tree = {"model": {"name": "tree"}}
    on_torch = {name: FINISHED_OPTIONS[name] for name in ("default", "min-present", "geography")}
    yield from _with_options("finished-numba", finished | _effort(160, 80), FINISHED_OPTIONS)
    yield from _with_options("finished-torch", finished | _effort(8, 4) | {"backend": "torch"}, on_torch)
    yield "finished-numba-blocks", Case(finished | _effort(160, 80), "long.csv")
    yield from _with_options("tree", tree | _effort(160, 80), TREE_OPTIONS)

    # The folds are saved once before the fits, and then after each fold of each stage.
    stops = (("checkpoint.npz", 20), ("checkpoint.folds.npz", 12))
    yield "analyse-default", Case(_effort(60, 30), function="analyse", stops=stops)

    if looms := looms_folder():
        table = str(looms / "matrix.csv")
        keys = _effort(100, 50) | {"data": {"nodes": str(looms / "nodes.csv")}}
        for name, model in (("timed", {}), ("finished", finished), ("tree", tree)):
            yield f"looms-{name}", Case(keys | model, table, stops=_midway(100)[:1])
        yield "looms-analyse", Case(keys, table, "analyse")


def looms_folder():
    """None without the public data."""
    data = os.environ.get("WAST_DATA_DIR")
    return Path(data, "looms").resolve() if data else None


CASES = dict(_cases())
