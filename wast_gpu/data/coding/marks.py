"""Names of states that say, or may say, that a trait is absent or that nothing is known."""

import re
from collections.abc import Collection

from wast_gpu.data.coding.spelling import NO, Spelling, canonical
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT, PRESENT, UNKNOWN
from wast_gpu.data.text import tidy

_ABSENT = frozenset(["absent", "absence", "none", "lacking", "not present", "∅"])
_UNKNOWN = re.compile(
    r"\?+|n\.a\.?|n\.d\.?|no (data|info|information|answer|response)|missing data|data missing|"
    r"not (applicable|known|available|recorded|coded|asked)|inapplicable|unclear|undetermined|unsure|"
    r"(don't|do not) know"
)
# Such as n/a and #N/A, whose slash parts nothing.
NOT_APPLICABLE = re.compile(r"(?<![^\s,;&/|~])#?n/a(?![^\s,;&/|~])", re.IGNORECASE)
_LACKING = re.compile(r"(no|not|none|absent|absence|lacking|without)\b|.*\b(absent|lacking)$")
_DOUBTFUL = frozenset(["-", "--", ".", "null", "nil", "unattested", "uncertain", "-99", "-999", "-9"])
# These are also plain names of states, as in 0 and 2, or m and f.
_PARTNERS = {
    "0": ("1", "+", "y", "yes", "present", "true"),
    "-": ("+",),
    "n": ("y", "yes"),
    "f": ("t",),
}


class Marks:
    """Judges the name of a state. The user's keys have the last word."""

    def __init__(self, settings: DataSettings) -> None:
        self.spelling = Spelling(settings)
        self.words = {tidy(word) for word in settings.states or ()}

    def given(self, *names: str) -> int | None:
        """What data.present, data.absent or data.unknown says of a state with these names."""
        said = (self.spelling.declared.get(canonical(name)) for name in names if name not in self.words)
        return next((cell for cell in said if cell is not None), None)

    def is_gap(self, name: str) -> bool:
        """Whether it is one of the spellings of an unknown cell."""
        return name not in self.words and self.spelling.meaning(name) == UNKNOWN

    def is_unknown(self, name: str) -> bool:
        if name in self.words:
            return False
        meaning = self.spelling.meaning(name)
        # A database writes NULL for no value, but a marker that is 'null' is a state.
        return meaning == UNKNOWN or (
            meaning is None and bool(name == "NULL" or _UNKNOWN.fullmatch(canonical(name)))
        )

    def is_absent(self, name: str) -> bool:
        """Whether it means absent however many states stand beside it."""
        if name in self.words:
            return False
        return self.given(name) == ABSENT or (self.given(name) is None and canonical(name) in _ABSENT)

    def is_present(self, name: str) -> bool:
        return name not in self.words and self.spelling.meaning(name) == PRESENT

    def is_absent_beside(self, name: str, others: Collection[str], no_is_mark: bool) -> bool:
        """Whether it is the absent state of a pair.

        no_is_mark: false where a bare 'no' may be a word, as it is in a table that has no 'yes'.
        """
        word = canonical(name)
        if name in self.words or self.given(name) is not None:
            return self.is_absent(name)
        if word in _PARTNERS:
            return all(
                canonical(other) in _PARTNERS[word] or self.given(other) == PRESENT for other in others
            )
        if word in ("no", "not") and not no_is_mark:
            return bool(others) and all(map(self.is_present, others))
        return self.spelling.meaning(name) == ABSENT or word in _ABSENT or bool(_LACKING.match(word))

    def is_doubtful(self, name: str) -> bool:
        """Whether a state that became a trait may have meant absent or unknown."""
        word = canonical(name)
        if name in self.words or self.given(name) is not None:
            return False
        return (
            word in _DOUBTFUL
            or (word in NO and len(word) > 1)
            or word in _ABSENT
            or (word != "0" and self.spelling.meaning(name) in (ABSENT, UNKNOWN))
            or bool(_LACKING.match(word) or _UNKNOWN.fullmatch(word))
        )
