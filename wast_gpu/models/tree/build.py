"""From a table and settings to the tree's problem, and what the tree makes no use of."""

from wast_gpu.base.problem import recording_rule
from wast_gpu.base.settings import INFER, ModelSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import LOST, Table
from wast_gpu.data.text import count
from wast_gpu.models.tree.problem import NOISE, Problem, plain

UNDATED = "The tree has no clock, so it makes no use of the nodes' ages."


def build_problem(table: Table, data: DataSettings, model: ModelSettings) -> Problem:
    fixed = model.fixed()
    missed, stray, parallel = (fixed[name] for name in NOISE)
    rule = recording_rule(table, data)
    return Problem(plain(table.cells), missed, stray, parallel, model.classes == INFER, recording=rule)


def unused(table: Table, data: DataSettings) -> tuple[str, ...]:
    """A note on each thing that the waves would have used."""
    marked = int((table.cells >= LOST).sum())
    notes = {
        f"The tree reads L and N as 0, which changes {count(marked, 'cell')}.": marked,
        UNDATED: table.age is not None and table.age.any(),
        "The tree infers three rates of loss for itself, so it makes no use of data.types.": data.types,
    }
    return tuple(note for note, applies in notes.items() if applies)
