"""A record as one file: a zip of JSON and numeric arrays, which docs/run-format.md describes.

Nothing in it is unpickled, interpolated or imported, so opening a stranger's run executes none of their code.
"""

import json
import zipfile
import zlib
from dataclasses import asdict, fields
from math import prod
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from scipy.sparse import csr_array

from wast_gpu.data.checks import check_relations
from wast_gpu.data.table import SYMBOLS, Table
from wast_gpu.errors import InputError
from wast_gpu.models.registry import model_class
from wast_gpu.runs import first_tree
from wast_gpu.runs.memory import require
from wast_gpu.runs.record import Identity, Record
from wast_gpu.runs.schedule import Kept
from wast_gpu.runs.settings import Settings
from wast_gpu.sampling.arrays import P
from wast_gpu.sampling.snapshot import renamed
from wast_gpu.sampling.sparse import SparseRows
from wast_gpu.sampling.tally import LANES, Tally, Tallying
from wast_gpu.stats.sample import Effort

FORMAT_VERSION = 3
HEADER = "header.json"
TABLE_ARRAYS = ("cells", "latitude", "longitude", "age", "cost", "routes", "route_cost", "tree")
SPARSE_ARRAYS = ("data", "indices", "indptr")
# Whatever a cut or scrambled file raises on its way through zipfile, json and numpy.
FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    MemoryError,
    SyntaxError,
    TokenError,
)
MISFITS = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError)


class Damaged(Exception):
    """The file is not a whole checkpoint."""


def write_checkpoint(record: Record, file: IO[bytes]) -> None:
    table = record.table
    header = {
        "format_version": FORMAT_VERSION,
        "identity": asdict(record.identity),
        "settings": record.settings.tree(),
        "versions": record.versions,
        "effort": asdict(record.effort),
        "state_thin": record.state_thin,
        "log_evidence": record.log_evidence,
        "tallies": [
            {"lane": each.lane, "start": each.start, "states": each.states, "shape": each.sums.shape}
            for each in record.tallies
        ],
        "table": {f.name: getattr(table, f.name) for f in fields(table) if f.name not in TABLE_ARRAYS},
    }
    groups = {"table": {name: getattr(table, name) for name in TABLE_ARRAYS}, "sampler": record.snapshot}
    for group, kept in (("draws", record.draws), ("states", record.states)):
        if kept is not None:
            groups[group] = {"sweep": kept.sweeps}
            for name, array in kept.values.arrays().items():
                if isinstance(array, SparseRows):
                    about = {"shape": np.array(array.shape), "fill": np.array(array.fill)}
                    groups[f"{group}.{name}"] = _parts(array.matrix) | about
                else:
                    groups[group][name] = array
    for number, tally in enumerate(record.tallies):
        groups[f"tally{number}"] = _parts(tally.sums)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(HEADER, json.dumps(header))
        for group, arrays in groups.items():
            for name, array in arrays.items():
                # The values of a sparse matrix hardly shrink, and trying would take seconds on a large table.
                plain = name == "data"
                archive.compression = zipfile.ZIP_STORED if plain else zipfile.ZIP_DEFLATED
                if array is not None:
                    with archive.open(f"{group}/{name}.npy", "w", force_zip64=True) as member:
                        np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_checkpoint(path: Path) -> Record:
    """Raises Damaged, or an InputError if the file is whole but cannot be used here."""
    try:
        with zipfile.ZipFile(path) as archive:
            require(sum(member.file_size for member in archive.infolist()), f"Opening {path}")
            header = json.loads(archive.read(HEADER))
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {header['format_version']}, and this version of WaST reads up to "
                    f"{FORMAT_VERSION}. Install a newer one."
                )
            groups: dict[str, dict[str, np.ndarray]] = {}
            for name in archive.namelist():
                if name != HEADER:
                    group, key = name.removesuffix(".npy").split("/", 1)
                    groups.setdefault(group, {})[key] = _read_array(archive, name)
    except (InputError, PermissionError):
        raise
    except FAULTS + MISFITS as error:
        raise Damaged(str(error)) from error
    try:
        return _assemble(header, groups)
    except MISFITS as error:
        raise Damaged(f"{type(error).__name__}: {error}") from error


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        # The checksum is tested only once the end has been read.
        if member.read(1) or array.dtype.kind not in "biuf":
            raise ValueError(f"{name} is not a numeric array")
    return array


def _assemble(header: dict[str, Any], groups: dict[str, dict[str, np.ndarray]]) -> Record:
    text = header["table"]
    text["descriptions"] = {name: tuple(column) for name, column in text["descriptions"].items()}
    text = {name: tuple(value) if isinstance(value, list) else value for name, value in text.items()}
    fields: dict[str, Any] = text | groups["table"]
    settings = Settings.from_keys(header["settings"])
    cls = model_class(settings.model.name)
    record = Record(
        table=Table(**fields),
        settings=settings,
        effort=Effort(**header["effort"]),
        identity=Identity(**header["identity"]),
        versions=dict(header["versions"]),
        snapshot=renamed(groups.get("sampler", {})),
        draws=_kept(cls.Draws, groups, "draws"),
        states=_kept(cls.State, groups, "states"),
        state_thin=int(header["state_thin"]),
        log_evidence=tuple(map(float, header["log_evidence"])),
        tallies=tuple(
            _tally(about, groups[f"tally{number}"]) for number, about in enumerate(header.get("tallies", ()))
        ),
    )
    _check(record)
    return record


def _kept(cls: type[P], groups: dict[str, dict[str, np.ndarray]], group: str) -> Kept[P] | None:
    if group not in groups:
        return None
    arrays: dict[str, Any] = groups[group]
    for field in fields(cls):
        if parts := groups.get(f"{group}.{field.name}"):
            *lead, width = map(int, parts["shape"])
            matrix = _matrix(parts, (prod(lead), width))
            arrays[field.name] = SparseRows(matrix, tuple(lead), float(parts["fill"]))
    return Kept(arrays.pop("sweep"), cls(**arrays))


def _parts(matrix: csr_array) -> dict[str, np.ndarray]:
    return {name: getattr(matrix, name) for name in SPARSE_ARRAYS}


def _matrix(parts: dict[str, np.ndarray], shape: tuple[int, ...]) -> csr_array:
    matrix = csr_array(tuple(parts[name] for name in SPARSE_ARRAYS), shape)
    matrix.check_format(full_check=True)
    return matrix


def _tally(about: dict[str, Any], arrays: dict[str, np.ndarray]) -> Tally:
    sums = _matrix(arrays, tuple(about["shape"]))
    tally = Tally(int(about["lane"]), int(about["start"]), int(about["states"]), sums)
    if not (0 <= tally.lane < LANES and tally.states > 0 and np.isfinite(sums.data).all()):
        raise ValueError("a tally is out of range")
    return tally


def _check(record: Record) -> None:
    """Compiled code trusts shapes and indices, so a file has to earn that trust first."""
    table, effort = record.table, record.effort
    if table.cells.shape != (len(table.traits), len(table.nodes)) or table.cells.dtype != np.uint8:
        raise ValueError("the table does not match its names")
    if table.cells.max() >= len(SYMBOLS) or not record.identity.id.isalnum():
        raise ValueError("a cell or the run's id is out of range")
    if min(effort.thin, record.state_thin) < 1 or not 0 <= effort.discarded <= effort.sweeps:
        raise ValueError("the counts of sweeps do not fit together")
    check_relations(table)
    model = record.settings.model_of(first_tree.stand_in(table, record.settings))
    if table.age is not None and table.age.shape != (len(table.nodes),):
        raise ValueError("the ages do not match the nodes")
    tails = model.shapes()
    for kept in (record.draws, record.states):
        if (kept is None) != (effort.sweeps == 0):
            raise ValueError("the draws are missing")
        if kept is not None:
            for name, array in kept.values.arrays().items():
                if array.shape != (kept.values.shape[0], len(kept.sweeps), *tails.get(name, ())):
                    raise ValueError(f"{name} has the shape {array.shape}")
    for tally in record.tallies:
        if not isinstance(model, Tallying) or tally.sums.shape != model.tally_shape():
            raise ValueError(f"a tally has the shape {tally.sums.shape}")
    if record.states is not None:
        model.check_saved(record.states.values)
