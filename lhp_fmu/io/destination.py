"""The folder that a command writes into. Its files are replaced together, and none of the user's is lost.

A command writes into a private folder first. A record in the destination holds the checksum of each file that we put
there, which tells our own files from those that the user has edited or added.
"""

import hashlib
import itertools
import json
import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from ..core.errors import LhpError
from .files import cannot_write
from .in_memory import is_path
from .notes import note
from .scratch import scratch_folder
from .signals import uninterrupted

RECORD = ".lhp-fmu.json"
_SYSTEM = "system"  # the record's one key that is no file's name


def _checksum(path: Path) -> str:
    total = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            total.update(chunk)
    return total.hexdigest()


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def _parsed(record: bytes) -> dict[str, str]:
    """A damaged record vouches for no file, so that all are backed up."""
    with suppress(ValueError, TypeError, RecursionError):
        return dict(json.loads(record))
    return {}


@contextmanager
def _locked(path: Path) -> Iterator[IO[bytes]]:
    """Makes two commands with the same destination take turns, where the file system has locks."""
    with path.open("a+b") as file:
        file.seek(0)
        with suppress(OSError):
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_LOCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX)
        yield file


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")


def _backup_name(path: Path) -> Path:
    numbers = itertools.chain([""], itertools.count(2))
    names = (path.with_name(f"{path.stem}.backup{number}{path.suffix}") for number in numbers)
    return next(name for name in names if not os.path.lexists(name))


def _replace_together(changes: dict[Path, Path | None], backups: dict[Path, Path]) -> None:
    """Moves each new file to its target, or removes a target that has none. After a failure all is as it was."""
    with ExitStack() as tidy, ExitStack() as undo:
        try:
            for target, new in changes.items():
                old = None
                if target.is_file():
                    old = backups.get(target) or _hidden_beside(target)
                    (undo if target in backups else tidy).callback(old.unlink, missing_ok=True)
                    try:
                        os.link(target, old)
                    except OSError:  # not every file system has links
                        shutil.copy2(target, old)
                if new:
                    target.parent.mkdir(exist_ok=True)
                    arrived = _hidden_beside(target)
                    tidy.callback(arrived.unlink, missing_ok=True)
                    shutil.move(new, arrived, shutil.copyfile)
                    os.replace(arrived, target)
                else:
                    target.unlink()
                undo.callback(os.replace, old, target) if old else undo.callback(target.unlink)
        except OSError as error:
            raise cannot_write(target, error) from None
        undo.pop_all()


class Destination:
    def __init__(
        self, out: str | Path, names: Sequence[str], inputs: Iterable[object] = (), revised: Path | None = None
    ) -> None:
        """Refuses at once what would fail only after the work is done.

        `names` are the files to come. `inputs` are the command's arguments, of which the paths are never written to.
        `revised` is a parameter file that the command may bring up to date in its place, which leaves a backup.
        """
        self.out = Path(out)
        self._folder = self.out.absolute()  # a controller's code may change the working folder
        self._inputs = [Path(given).absolute() for given in inputs if is_path(given)]
        self._revised = [revised.absolute()] if revised else []
        nearest = next(folder for folder in (self._folder, *self._folder.parents) if os.path.lexists(folder))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            cause = "is read-only" if nearest.is_dir() else "is a file"
            raise LhpError(f"cannot write into {self.out}: {nearest.name} {cause}. Choose another folder with --out.")
        try:  # permissions do not tell all, such as a name that is too long
            with TemporaryDirectory(prefix=".", dir=nearest) as trial:
                Path(trial, self._folder.relative_to(nearest).as_posix().replace("..", "up")).mkdir(
                    parents=True, exist_ok=True
                )
        except OSError as error:
            raise cannot_write(self.out, error) from None
        for name in names:
            self._refuse_an_input(name)

    def _refuse_an_input(self, name: str) -> None:
        if _is_among(self._folder / name, self._inputs):
            raise LhpError(
                f"{self.out / name} is an input of this command, and has the name of one of its outputs. "
                "Rename it, or choose another folder with --out."
            )

    def holds(self, name: str) -> bool:
        return (self._folder / name).is_file()

    def _record(self) -> dict[str, str]:
        with suppress(OSError):
            return _parsed((self._folder / RECORD).read_bytes())
        return {}

    @property
    def system(self) -> str | None:
        """The fingerprint of the system whose FMUs were last written here."""
        return self._record().get(_SYSTEM)

    def earlier_files_in(self, subfolder: str) -> list[str]:
        """Those that we wrote there."""
        return [name for name in self._record() if Path(name).parent == Path(subfolder) and Path(name).suffix]

    @contextmanager
    def files(self, outdated: Iterable[str] = (), system: str | None = None) -> Iterator[Path]:
        """A private folder, whose files move here if the block ends well.

        `outdated` are files of earlier commands that the new ones would contradict.
        """
        with scratch_folder() as private:
            yield private
            new = {path.relative_to(private).as_posix(): path for path in sorted(private.rglob("*")) if path.is_file()}
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                with _locked(self._folder / RECORD) as file, uninterrupted():
                    record = _parsed(file.read())
                    self._take(new, outdated, record)
                    record |= {_SYSTEM: system} if system else {}
                    file.truncate(0)
                    file.write(json.dumps(record, indent=1, sort_keys=True).encode())
                    file.flush()
            except OSError as error:
                raise cannot_write(self.out, error) from None

    def _take(self, new: dict[str, Path], outdated: Iterable[str], record: dict[str, str]) -> None:
        """Brings the files and `record` up to date."""
        stale = [name for name in outdated if name not in new and self.holds(name)]
        stale = [name for name in stale if not _is_among(self._folder / name, self._inputs)]
        checksums = {name: _checksum(path) for name, path in new.items()}
        changes: dict[Path, Path | None] = {}
        backups = {}
        for name in (*new, *stale):
            target = self._folder / name
            present = _checksum(target) if target.is_file() else None
            if present and present == checksums.get(name):
                continue
            self._refuse_an_input(name)
            changes[target] = new.get(name)
            is_revised = _is_among(target, self._revised)
            if present and (is_revised or present != record.get(name)):
                backups[target] = _backup_name(target)
                cause = "was this command's input" if is_revised else "was edited, or not written by this release"
                note(f"The earlier {self.out / name} {cause}. It is kept as {backups[target].name}.")
        _replace_together(changes, backups)
        for name in stale:
            record.pop(name, None)
            with suppress(OSError):  # unless it still holds something
                (self._folder / name).parent.rmdir()
        record |= checksums
        if stale:
            note(f"Removed from {self.out}, since they belong to an earlier result: {', '.join(stale)}.")
