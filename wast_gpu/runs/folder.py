"""A run's folder: who may write in it, and its checkpoints."""

import io
import json
import os
import re
import secrets
import shlex
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from wast_gpu.data.write import write_table
from wast_gpu.errors import InputError
from wast_gpu.models.registry import MODELS, model_class
from wast_gpu.report.files import NAMES, write_file
from wast_gpu.report.look import FORMATS
from wast_gpu.runs.checkpoint import Damaged, read_checkpoint, write_checkpoint
from wast_gpu.runs.lock import SILENCE, Busy, holding
from wast_gpu.runs.progress import say
from wast_gpu.runs.record import Record

CHECKPOINTS = ("checkpoint.npz", "checkpoint.previous.npz")
DATA, SETTINGS, VERSIONS = COPIES = ("data.csv", "settings.json", "versions.json")


def result_names() -> list[str]:
    """What any model may write at the top of a run's folder."""
    return list(dict.fromkeys([*(file for name in MODELS for file in model_class(name).files), *NAMES]))


def file_name(text: str) -> str:
    """Text that any file system takes as a name."""
    return re.sub(r"[^\w.,=+-]+", "_", text).encode()[:150].decode(errors="ignore").strip("._") or "_"


def new_folder(label: str) -> Path:
    """A name under runs/ that no other run will take. The folder is not made."""
    return Path("runs", f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{file_name(label)}_{secrets.token_hex(2)}")


def shown(path: Path) -> str:
    """A path as the user would type it from here."""
    here = Path.cwd()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)


def table_text(record: Record) -> str:
    text = io.StringIO()
    write_table(record.table, text)
    return text.getvalue()


def drop_files(paths: Iterable[Path], keep: Iterable[Path]) -> None:
    """Of a folder it removes only the figures, and then the folder if nothing else is in it."""
    kept = set(keep)
    for path in paths:
        is_folder = path.is_dir() and not path.is_symlink()
        for file in [file for form in FORMATS for file in path.glob(f"*.{form}")] if is_folder else [path]:
            if file not in kept:
                file.unlink(missing_ok=True)
        if is_folder and not any(path.iterdir()):
            path.rmdir()


class RunFolder:
    """A folder holds a run from the moment that it has a checkpoint. All else can be made again from that."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(os.path.expanduser(path)).absolute()
        self._newest, self._previous = (self.path / name for name in CHECKPOINTS)
        self._damaged = False
        self._ours: Callable[[], bool] | None = None

    def __str__(self) -> str:
        return shown(self.path)

    @property
    def holds_run(self) -> bool:
        return os.path.isfile(self._newest) or os.path.isfile(self._previous)

    def require_run(self) -> None:
        if not self.holds_run:
            lack = "it has no checkpoint" if os.path.isdir(self.path) else "there is no such folder"
            raise InputError(f"{self} is not a run: {lack}.")

    def require_free(self) -> None:
        """Refuses a folder in which a new run would replace anything."""
        if self.holds_run:
            raise InputError(
                f"{self} already holds a run. Go on with `wast resume {shlex.quote(str(self))}`, choose "
                "another out, or replace it with existing=overwrite."
            )
        if taken := [name for name in (*COPIES, *result_names()) if os.path.lexists(self.path / name)]:
            raise InputError(
                f"{self} already holds {taken[0]}, which a run would replace. Choose another out."
            )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps other processes from writing here. A process that has died does not."""
        wait = f"{self} is locked from another machine. Waiting up to {SILENCE:g} seconds for a sign of life."
        with ExitStack() as stack:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                self._ours = stack.enter_context(holding(self.path / ".lock", lambda: say(wait)))
            except Busy:
                raise InputError(f"Another process is writing {self}. Wait for it, or stop it.") from None
            except OSError as error:
                cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
                raise InputError(f"Cannot write in the folder {self}: {cause}.") from None
            try:
                yield
            finally:
                self._ours = None

    def open(self) -> Record:
        """The newest checkpoint that is whole."""
        self.require_run()
        faults = []
        for path in (self._newest, self._previous):
            if path.is_file():
                try:
                    record = read_checkpoint(path)
                except Damaged as error:
                    faults.append(f"{shown(path)} is damaged ({error})")
                    continue
                if faults:
                    self._damaged = True
                    say(f"{faults[0]}. Using the checkpoint before it, from sweep {record.effort.sweeps:,}.")
                return record
        raise InputError(
            f"{', and '.join(faults)}. No other checkpoint is left, so the run cannot be opened."
        )

    def save(self, record: Record) -> None:
        """At every moment, one of the two checkpoints is whole."""
        if self._ours and not self._ours():
            raise InputError(f"Another process has taken {self} over, so this one stops without saving.")
        draft = self.path / ".checkpoint.part"
        try:
            draft.unlink(missing_ok=True)
            with draft.open("xb") as file:
                write_checkpoint(record, file)
                file.flush()
                os.fsync(file.fileno())
            if self._newest.exists():
                self._newest.replace(self.path / "checkpoint.damaged" if self._damaged else self._previous)
            draft.replace(self._newest)
            self._damaged = False
        except OSError as error:
            raise OSError(error.errno, error.strerror or str(error), str(self._newest)) from error
        finally:
            draft.unlink(missing_ok=True)

    def describe(self, record: Record) -> None:
        """Writes what the checkpoint says of the data, settings and versions, for people to read."""
        write_file(self.path / DATA, table_text(record))
        for name, content in ((SETTINGS, record.settings.tree()), (VERSIONS, record.versions)):
            text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
            write_file(self.path / name, text.encode(errors="backslashreplace"))

    def drop_results(self, keep: Iterable[Path] = ()) -> None:
        """Removes results that speak of an earlier state of the run."""
        drop_files((self.path / name for name in result_names()), keep)

    def clear(self) -> None:
        """Removes the run, and leaves any other files."""
        self.drop_results()
        for log in self.path.glob("wandb/*run-*"):
            shutil.rmtree(log, ignore_errors=True)
        for name in (*COPIES, "checkpoint.damaged", *reversed(CHECKPOINTS)):
            (self.path / name).unlink(missing_ok=True)
