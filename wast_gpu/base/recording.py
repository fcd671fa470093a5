"""Which rows a recording rule lets into the table."""

from dataclasses import dataclass

import numpy as np

from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.errors import InputError


@dataclass(frozen=True)
class Recording:
    """Which rows a compiler would have written down, judged through each row's known cells."""

    min_present: int = 1
    all_ones: bool = True  # False: a row whose known cells are all ones is left out
    unknown_hides: bool = False  # True: so is a row whose only ones fall in unknown cells

    @property
    def settings(self) -> list[str]:
        """The settings that make the rule, as a user would type them."""
        rules = {
            f"data.min_present={self.min_present}": self.min_present > 1,
            "data.all_ones=false": not self.all_ones,
            "data.unknown_hides=true": self.unknown_hides,
        }
        return [key for key, used in rules.items() if used]

    @property
    def active(self) -> bool:
        return bool(self.settings)


def fewest_ones(recording: Recording) -> int:
    """How many ones a row needs among its known cells. At 0, a one in an unknown cell is enough."""
    return recording.min_present if recording.min_present > 1 else int(recording.unknown_hides)


def known_needed(recording: Recording) -> int:
    """How many known cells a row needs to have any chance of being recorded."""
    return fewest_ones(recording) + (not recording.all_ones)


def recorded(recording: Recording, cells: np.ndarray) -> np.ndarray:
    """(...) whether each row (..., node) would have been written down, judged by its known cells."""
    ones, known = (cells == PRESENT).sum(-1), (cells != UNKNOWN).sum(-1)
    return (ones >= fewest_ones(recording)) & (recording.all_ones | (ones < known))


def check_rule(recording: Recording, nodes: int) -> None:
    """Refuses a rule that no row could meet."""
    if recording.min_present > nodes:
        raise InputError(f"data.min_present={recording.min_present} is more than the {nodes} nodes.")
    if recording.min_present == nodes and not recording.all_ones:
        raise InputError(
            f"data.min_present={nodes} cannot go with data.all_ones=false: there are only {nodes} nodes."
        )
