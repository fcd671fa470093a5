"""Which traits a character gives: one, a trait per state, or a trait per threshold."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wast_gpu.data.coding.marks import Marks
from wast_gpu.data.coding.spelling import canonical
from wast_gpu.data.keys import advised
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT, PRESENT, UNKNOWN
from wast_gpu.data.text import listing, quote

# The state of a blank cell under data.blank=absent.
BLANK = ""
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")

_PAIR = "with a present and an absent state, as one trait each"
_SWAPPED = "whose labels make 0 the present state, with 0 and 1 swapped"
THRESHOLDS = "with ordered states, as a trait per threshold"
_STATES = "as a trait per state (data.ordered gives one per threshold)"


class Value(NamedTuple):
    """A node's states: all of them if `certain`, else one of them. No state at all is unknown."""

    states: tuple[str, ...] = ()
    certain: bool = True

    def among(self, wanted: set[str]) -> int:
        hits = sum(state in wanted for state in self.states)
        if not self.states or (not self.certain and 0 < hits < len(self.states)):
            return UNKNOWN
        return PRESENT if hits else ABSENT


class _Character(NamedTuple):
    """states: those that occur. names: of those, and of any others that are declared.

    glosses: what the file says that a state means, where it says so apart from the name.
    """

    states: list[str]
    names: dict[str, str]
    glosses: dict[str, str]


def sortable(states: list[str]) -> bool:
    states = [state or "0" for state in states]
    return all(map(_NUMBER.fullmatch, states)) or all(len(state) == 1 for state in states)


class Planner:
    """Decides the traits of each character, and remembers the states that it took for marks."""

    def __init__(self, values: Sequence[Value], settings: DataSettings) -> None:
        self.marks = Marks(settings)
        states = {state for value in values for state in value.states}
        self.has_yes = any(state != "1" and self.marks.is_present(state) for state in states)
        self.taken: dict[int, dict[str, str]] = {ABSENT: {}, UNKNOWN: {}}
        self.doubtful: dict[str, str] = {}
        self.selected = {*(settings.keep_traits or ()), *(settings.drop_traits or ())}

    def _is_selected(self, label: str, name: str) -> bool:
        """A state whose trait the user chooses by its label is a trait, whatever its name suggests."""
        return f"{label}={name or 0}" in self.selected and self.marks.given(name) is None

    def contradicts(self, state: str, gloss: str) -> bool:
        """Whether a 0 or a 1 is described as something else."""
        wrong = self.marks.is_absent(gloss) if state == "1" else self.marks.is_present(gloss)
        return wrong or self.marks.is_unknown(gloss)

    def known(
        self, label: str, seen: list[Value], declared: dict[str, str], glosses: dict[str, str]
    ) -> tuple[list[Value], _Character]:
        """The values and the character, without the states that say that nothing is known."""
        occurring = {state for value in seen for state in value.states}
        names = declared | {state: state for state in sorted(occurring) if state not in declared}
        # A gloss counts only where no key speaks of the state itself.
        glosses = {
            state: gloss
            for state, gloss in glosses.items()
            if self.marks.given(state, names[state]) is None and names[state] not in self.marks.words
        }
        unknown = {
            state
            for state, name in names.items()
            if self.marks.given(state) == UNKNOWN
            or any(map(self.marks.is_unknown, (name, glosses.get(state, ""))))
            if not self._is_selected(label, name)
        }
        for state in sorted(unknown & occurring):
            self._take(UNKNOWN, names[state], glosses.get(state, ""))
        if unknown & occurring:
            seen = [_without(value, unknown) for value in seen]
        names = {state: name for state, name in names.items() if state not in unknown}
        return seen, _Character([state for state in names if state in occurring], names, glosses)

    def plan(
        self, character: _Character, label: str, ordered: bool, declared: bool
    ) -> tuple[str, list[tuple[str, set[str]]]]:
        """How a character is recoded, and for each of its traits a suffix and the states that have it."""
        states, names, glosses = character
        marks, absent = self.marks, [state for state in names if self._is_absent(character, state)]
        if len(names) <= 2:
            lacking = [state for state in absent if state != BLANK] or [
                state
                for state, name in names.items()
                if marks.is_absent_beside(name or "0", set(names.values()) - {name}, declared or self.has_yes)
            ]
            present = [state for state in names if state not in lacking]
            if len(lacking) == 1 or (len(names) < 2 and all(map(marks.is_present, names.values()))):
                return _SWAPPED if (lacking, present) == (["1"], ["0"]) else _PAIR, [("", set(present))]
        if all(_NUMBER.fullmatch(state or "0") for state in states):
            states = sorted(states, key=lambda state: float(state or 0))
        if ordered and len(states) > 1:
            return THRESHOLDS, [(f">={names[s]}", set(states[k:])) for k, s in enumerate(states) if k]
        wanted = []
        for state in states:
            if state in absent and not self._is_selected(label, names[state]):
                self._take(ABSENT, names[state], glosses.get(state, ""))
                continue
            if marks.is_doubtful(names[state]) or marks.is_doubtful(glosses.get(state, "")):
                self.doubtful.setdefault(names[state], f"{label}={names[state]}")
            wanted.append((f"={names[state] or 0}", {state}))
        return _STATES, wanted or [("", set())]

    def _is_absent(self, character: _Character, state: str) -> bool:
        name, gloss = character.names[state], character.glosses.get(state, "")
        if self.marks.given(state, name) is not None:
            return self.marks.given(state, name) == ABSENT
        return state == BLANK or self.marks.is_absent(name) or self.marks.is_absent(gloss)

    def _take(self, meaning: int, name: str, gloss: str) -> None:
        if name != BLANK and self.marks.given(name) is None:
            self.taken[meaning].setdefault(name, gloss if canonical(gloss) != canonical(name) else "")

    def notes(self) -> Iterator[str]:
        for meaning, word in ((ABSENT, "absent"), (UNKNOWN, "unknown")):
            if taken := list(self.taken[meaning].items())[:4]:
                shown = ", ".join(
                    quote(name) + (f" ({quote(gloss)})" if gloss else "") for name, gloss in taken
                )
                yield (
                    f"Read {shown} as {word}, as data.{word} would, and made no trait of it. To have one, "
                    f"set {advised('states', (name for name, _ in taken))}."
                )
        if self.doubtful:
            first = list(self.doubtful)[:1]
            yield (
                f"States such as {listing(self.doubtful, 3)} became traits: "
                f"{listing(self.doubtful.values(), 3)}. If one means absent or not known, name it, as in "
                f"{advised('absent', first)} or {advised('unknown', first)}."
            )


def _without(value: Value, unknown: set[str]) -> Value:
    states = tuple(state for state in value.states if state not in unknown)
    return Value() if states != value.states and not value.certain else Value(states, value.certain)
