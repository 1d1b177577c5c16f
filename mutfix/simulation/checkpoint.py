"""Checkpoints: a NumPy ``.npz`` archive, read without pickle and replaced atomically.

Version 1 holds three arrays. ``loss_times`` and ``fixation_times`` are float64. ``header`` is UTF-8
JSON with the keys ``format``, ``version``, ``parameters``, ``seed``, ``settled`` and ``latest``;
the last two are a :class:`Totals` each, as nested lists. ``written_by`` names the release, and is
missing from the files of 0.1.0. Only that release reads ``settled``, the point from which it goes
on. The archive's CRCs detect damage.

Version 2 is written for a :class:`Population`. It has other parameters, and the key ``chains``,
which is null or a :class:`Chains`. Its older files are matched as :mod:`~.older` says.
"""

import json
import os
import stat
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mutfix._version import __version__
from mutfix.engines.batch import FIXED, LOST
from mutfix.model import Model
from mutfix.population import parameters
from mutfix.process import SerialDilution
from mutfix.simulation import older
from mutfix.simulation.plan import Plan
from mutfix.simulation.steady import Chains
from mutfix.simulation.tally import KEPT_TIMES, Moments, Tally, Totals

FORMAT, VERSIONS = "mutfix checkpoint", (1, 2)
LINES_FORMAT = "mutfix takeovers"
_WRITERS = {FORMAT: "simulate", LINES_FORMAT: "takeovers"}
_ARRAYS = {LOST: "loss_times", FIXED: "fixation_times"}


class CheckpointError(ValueError):
    """A checkpoint cannot be used. The file is left as it was."""


def refusal(path: Path, reason: str) -> CheckpointError:
    """The error for a file that cannot be used."""
    return CheckpointError(f"checkpoint {str(path)!r} {reason}")


def require_same(path: Path, found: dict[str, Any], wanted: dict[str, Any], any_seed: bool) -> None:
    """Refuse a file that was written with other values."""
    if differences := [
        f"{name} = {found.get(name)!r}, not {value!r}"
        for name, value in wanted.items()
        if found.get(name) != value and not (any_seed and name == "seed")
    ]:
        raise refusal(path, f"is from a run with {'; '.join(differences)}")


def require_same_run(
    path: Path, found: dict[str, Any], plan: Plan, options: dict[str, Any], any_seed: bool
) -> None:
    """Refuse a file whose parameters and seed are not those of this plan and these options."""
    wanted = parameters_of(plan) | options | {"seed": plan.seed}
    shortened = older.without_digests(wanted)
    if shortened != wanted and older.without_digests(found) == found:
        require_same(path, found, shortened, any_seed)
        older.warn_if_ambiguous(path, plan.model)
    else:
        require_same(path, found, wanted, any_seed)


def locate(path: Any) -> Path:
    """The file that the argument names, with links followed so that saving keeps them."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"checkpoint must be a path, not {type(path).__name__}")
    try:
        file = Path(path).expanduser().resolve()
        if file.exists() and not file.is_file():
            raise OSError("it is not a file")
    except (OSError, ValueError, RuntimeError) as error:
        raise CheckpointError(f"checkpoint {str(path)!r} cannot be used: {error}") from None
    return file


def parameters_of(plan: Plan) -> dict[str, Any]:
    """What a file must share with the call that goes on from it."""
    process = plan.process
    return parameters(plan.model) | {
        "mutators": plan.mutators,
        "process": "serial-dilution" if isinstance(process, SerialDilution) else process,
        "factor": process.factor if isinstance(process, SerialDilution) else None,
        "method": plan.method,
        "step": plan.step,
    }


def _copy_permissions(old: Path, new: Path) -> None:
    with suppress(FileNotFoundError):
        status = old.stat()
        if hasattr(os, "chown"):
            # Only root may give a file away, and some file systems have no owners or modes.
            for owner in ((-1, status.st_gid), (status.st_uid, -1)):
                with suppress(OSError):
                    os.chown(new, *owner)
        with suppress(OSError):
            new.chmod(stat.S_IMODE(status.st_mode))


def write(
    path: Path, kind: str, version: int, header: dict[str, Any], arrays: dict[str, Any]
) -> None:
    """Write an archive of any kind."""
    header = {"format": kind, "version": version, "written_by": __version__} | header
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    replace_file(path, lambda file: np.savez(file, header=text, **arrays))


@contextmanager
def reading(path: Path, kind: str, versions: tuple[int, ...]) -> Iterator[tuple[Any, Any]]:
    """An archive's header and arrays. An error in the block means that the file is damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise zipfile.BadZipFile
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            header = json.loads(stored["header"].tobytes())
            if header["format"] != kind:
                writer = _WRITERS[header["format"]]
                raise refusal(
                    path, f"is from {writer}, and not {_WRITERS[kind]}; give another path"
                )
            if header["version"] not in versions:
                raise refusal(
                    path,
                    f"has format version {header['version']!r}, written by mutfix "
                    f"{header.get('written_by')!r}; upgrade mutfix to read it",
                )
            yield header, stored
    except (CheckpointError, UserWarning):
        raise
    except PermissionError:
        raise refusal(path, "cannot be read: permission denied") from None
    except Exception as error:  # Damage surfaces as a dozen kinds of exception.
        raise refusal(
            path, "is damaged, or is not a mutfix checkpoint; give another path"
        ) from error


def save(path: Path, plan: Plan, tally: Tally) -> None:
    """Write a run's file."""
    header: dict[str, Any] = {
        "parameters": parameters_of(plan),
        "seed": plan.seed,
        "settled": tally.totals,
        "latest": tally.totals,
    }
    arrays = {name: tally.times(outcome) for outcome, name in _ARRAYS.items()}
    if isinstance(plan.model, Model):
        write(path, FORMAT, 1, header, arrays)
    else:
        write(path, FORMAT, 2, header | {"chains": tally.chains}, arrays)


def replace_file(path: Path, write: Callable[[BinaryIO], object]) -> None:
    """Write a file, so that a crash at any moment leaves either the old one or the new."""
    draft = path.with_name(f".mutfix-{os.urandom(6).hex()}.tmp")
    try:
        try:
            with draft.open("xb") as file:
                _copy_permissions(path, draft)
                write(file)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise refusal(path, f"cannot be written: {error.strerror}") from None


def load(path: Path, plan: Plan, trials: int, goal: float, any_seed: bool) -> tuple[Plan, Tally]:
    """Read the file, and return the plan with its seed and the trials that it holds."""
    with reading(path, FORMAT, VERSIONS) as (header, stored):
        n, lost, fixed = header["latest"]
        latest = Totals(int(n), Moments(*lost), Moments(*fixed))
        times = {outcome: stored[name] for outcome, name in _ARRAYS.items()}
        for outcome, moments in ((LOST, latest.lost), (FIXED, latest.fixed)):
            if times[outcome].shape != (min(moments.n, KEPT_TIMES),):
                raise ValueError("times are missing")
        chains = Chains(*header["chains"]) if header.get("chains") else None
        stored_parameters, seed = dict(header["parameters"]), int(header["seed"])

    if isinstance(plan.model, Model) != (header["version"] == 1):
        raise refusal(path, f"is not from a run of a {type(plan.model).__name__}")
    require_same_run(path, stored_parameters | {"seed": seed}, plan, {}, any_seed)
    tally = Tally(max(trials, latest.trials), goal, chains)
    tally.totals = latest
    if latest.trials > trials and not tally.reached:
        raise refusal(path, f"already holds {latest.trials} trials; use trials >= {latest.trials}")
    for outcome, values in times.items():
        tally.keep(outcome, 0, values)
    return replace(plan, seed=seed), tally
