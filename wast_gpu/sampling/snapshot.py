"""Saved arrays, and their checks. Compiled code trusts its indices, and a checkpoint may be anybody's."""

import numpy as np

# The words that formats 1 and 2 used in the names of a sampler's arrays, and today's.
_FORMER = {"sharpness": "inverse_temperature", "tally": "move_counts"}


def renamed(snapshot: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A snapshot from a file of any format, under today's names."""
    return {".".join(_FORMER.get(word, word) for word in key.split(".")): x for key, x in snapshot.items()}


def flatten(sections: dict[str, dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Copies of the arrays, named `section.name`."""
    return {f"{part}.{name}": x.copy() for part, arrays in sections.items() for name, x in arrays.items()}


def section(
    snapshot: dict[str, np.ndarray], prefix: str, like: dict[str, np.ndarray], free: tuple[str, ...] = ()
) -> dict[str, np.ndarray]:
    """The arrays `prefix.name`, shaped as in `like`. Those in `free` may differ along the first axis."""
    found = {}
    for name, model in like.items():
        array, skip = snapshot.get(f"{prefix}.{name}"), name in free
        if array is None or array.ndim != model.ndim or array.shape[skip:] != model.shape[skip:]:
            raise ValueError(f"{prefix}.{name} is missing or has the wrong shape")
        found[name] = array.astype(model.dtype)
    return found


def within(array: np.ndarray, low: float, high: float) -> bool:
    return bool(((low <= array) & (array <= high)).all())


def require(checks: dict[str, bool]) -> None:
    for name, holds in checks.items():
        if not holds:
            raise ValueError(f"the saved {name} is out of range")
