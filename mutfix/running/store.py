"""Checkpoints: how any job's file is found, locked, read, refused and written.

Every header has the keys ``format``, ``version`` and ``written_by``. The last names the release,
and is missing from the files of 0.1.0. A job's :class:`Format` says what else its file holds.
"""

import json
import math
import os
import secrets
import stat
import warnings
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Self

import numpy as np

from mutfix._version import __version__
from mutfix.arguments import ArgumentError

# The file: a header and some arrays, read without pickle and replaced atomically ------------------
# A file with arrays is a NumPy .npz archive, whose CRCs detect damage. Its array "header" holds
# UTF-8 JSON. A file without arrays is that JSON alone.

_UNCHANGED = -1  # an owner or a group, for chown


class Contents(NamedTuple):
    """What a checkpoint holds: a header of plain data, and arrays by name."""

    header: dict[str, Any]
    arrays: dict[str, Any]


def read_file(path: Path) -> Contents:
    """Read a checkpoint's contents. A damaged file may raise any of a dozen exceptions."""
    with path.open("rb") as file:
        if file.peek().lstrip().startswith(b"{"):
            return Contents(json.load(file), {})
        with zipfile.ZipFile(file) as archive:
            if archive.testzip() is not None:
                raise zipfile.BadZipFile
        file.seek(0)
        with np.load(file, allow_pickle=False) as stored:
            header = json.loads(stored["header"].tobytes())
            arrays = {name: stored[name] for name in stored if name != "header"}
    return Contents(header, arrays)


def write_file(path: Path, contents: Contents) -> None:
    """Write a checkpoint atomically: a crash at any moment leaves the old file or the new."""
    draft = path.with_name(f".mutfix-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            _copy_permissions(path, draft)
            _dump(contents, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _dump(contents: Contents, file: BinaryIO) -> None:
    text = json.dumps(contents.header).encode()
    if contents.arrays:
        np.savez(file, header=np.frombuffer(text, np.uint8), **contents.arrays)
    else:
        file.write(text)


def _copy_permissions(old: Path, new: Path) -> None:
    try:
        status = old.stat()
    except FileNotFoundError:
        return
    # Only root may give a file away, and some file systems have no owners or modes.
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(new, _UNCHANGED, status.st_gid)
        with suppress(OSError):
            os.chown(new, status.st_uid, _UNCHANGED)
    with suppress(OSError):
        new.chmod(stat.S_IMODE(status.st_mode))


# The store, which matches a file to a job ---------------------------------------------------------

Settings = dict[str, Any]
DIGITS = 10  # of a float that count. Its last ones differ between processors.

# The call that writes each format, so that a file of another can be named in a refusal
_WRITERS = {
    "mutfix checkpoint": "simulate",
    "mutfix takeovers": "takeovers",
    "mutfix scan": "scan",
    "mutfix propagate": "propagate",
}


class CheckpointError(ArgumentError):
    """A checkpoint cannot be used. The file is left as it was."""


class Unsuitable(Exception):
    """A sound file does not suit the call. The message says why, and follows the file's name."""


class Format(ABC):
    """How one job's progress is written and read back."""

    name: str
    versions: tuple[int, ...]  # that it reads
    settings: Settings  # what a file must share with the call that goes on from it, but the seed

    @abstractmethod
    def contents(self, seed: int) -> tuple[int, Contents]:
        """The format version to write, and the job's progress so far."""

    @abstractmethod
    def settings_in(self, header: dict[str, Any]) -> Settings:
        """The settings in a file's header, with its seed."""

    @abstractmethod
    def restore(self, contents: Contents) -> None:
        """Restore the job's progress from a file whose settings match.

        Any error but :class:`Unsuitable` means that the file is damaged.
        """

    def matches(self, name: str, found: object, wanted: object) -> bool:
        """Whether one setting in a file is that of the call."""
        if isinstance(found, float) and isinstance(wanted, float):
            return math.isclose(found, wanted, rel_tol=10**-DIGITS)
        return found == wanted

    def caveats(self, found: Settings) -> list[str]:
        """The warnings to give on resuming from a file with these settings, which match."""
        return []


def exists(checkpoint: object) -> bool:
    """Whether the ``checkpoint`` argument names a file that is there already."""
    return checkpoint is not None and _locate(checkpoint).exists()


class Store(AbstractContextManager["Store"]):
    """The file that a call's ``checkpoint`` argument names, if any, as a context manager.

    Entering locks the file, and restores the job from it if it exists.
    """

    def __init__(self, checkpoint: object, format: Format, seed: int, any_seed: bool) -> None:
        self.format = format
        self.seed = seed  # the file's, once that is read
        self.path = None if checkpoint is None else _locate(checkpoint)
        self._any_seed = any_seed
        self._held = ExitStack()

    def __enter__(self) -> Self:
        if self.path:
            with ExitStack() as held:
                _lock(self.path, held)
                if self.path.exists():
                    self._resume(self.path)
                self._held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def write(self) -> None:
        """Save the job's progress."""
        if self.path is None:
            return
        version, contents = self.format.contents(self.seed)
        label = {"format": self.format.name, "version": version, "written_by": __version__}
        try:
            write_file(self.path, contents._replace(header=label | contents.header))
        except OSError as error:
            raise _refusal(self.path, f"cannot be written: {error.strerror}") from None

    def warn(self, *caveats: str) -> None:
        """Warn the user of each of these caveats about the checkpoint."""
        for caveat in caveats:
            warnings.warn(f"checkpoint {str(self.path)!r} {caveat}", stacklevel=2)

    def _resume(self, path: Path) -> None:
        with _refusing(path):
            contents = read_file(path)
            self._require_format(contents.header)
            found = self.format.settings_in(contents.header)
            if self._any_seed:
                self.seed = int(found["seed"])
            wanted = self.format.settings | {"seed": self.seed}
            self._require_match(found, wanted)
            self.format.restore(contents)
        self.warn(*self.format.caveats(found))

    def _require_format(self, header: dict[str, Any]) -> None:
        if header["format"] != self.format.name:
            theirs = _WRITERS[header["format"]]
            ours = _WRITERS[self.format.name]
            raise Unsuitable(f"is from {theirs}, and not {ours}; give another path")
        if header["version"] not in self.format.versions:
            raise Unsuitable(
                f"has format version {header['version']!r}, written by mutfix "
                f"{header.get('written_by')!r}; upgrade mutfix to read it"
            )

    def _require_match(self, found: Settings, wanted: Settings) -> None:
        differences = [
            f"{name} = {found.get(name)!r}, not {value!r}"
            for name, value in wanted.items()
            if not self.format.matches(name, found.get(name), value)
        ]
        if differences:
            raise Unsuitable(f"is from a run with {'; '.join(differences)}")


def _refusal(path: str | os.PathLike[str], reason: str) -> CheckpointError:
    return CheckpointError("checkpoint", f"{str(path)!r} {reason}")


def _lock(path: Path, held: ExitStack) -> None:
    """Lock a checkpoint until ``held`` closes, as two runs would overwrite each other's work.

    The system frees the lock of a run that was killed.
    """
    import filelock

    beside = path.with_name(f".{path.name}.lock")
    try:
        held.enter_context(filelock.FileLock(beside, blocking=False))
    except filelock.Timeout:
        reason = "is in use by another run; wait until that has ended, or give another path"
        raise _refusal(path, reason) from None
    except OSError:  # A read-only folder takes no save either, but its files must open.
        return

    @held.callback
    def tidy_up() -> None:
        with suppress(OSError):  # Windows cannot delete an open file.
            beside.unlink()


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into a CheckpointError."""
    try:
        yield
    except Unsuitable as unsuitable:
        raise _refusal(path, str(unsuitable)) from None
    except PermissionError:
        raise _refusal(path, "cannot be read: permission denied") from None
    except Exception as error:
        reason = "is damaged, or is not a mutfix checkpoint; give another path"
        raise _refusal(path, reason) from error


def _locate(path: object) -> Path:
    """The file that ``checkpoint`` names, with links followed so that saving keeps them."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"checkpoint must be a path, not {type(path).__name__}")
    try:
        file = Path(path).expanduser().resolve()
        if file.exists() and not file.is_file():
            raise OSError("it is not a file")
        if not file.parent.is_dir():
            raise OSError("its folder does not exist")
    except (OSError, ValueError, RuntimeError) as error:
        raise _refusal(path, f"cannot be used: {error}") from None
    return file
