"""A header and some arrays in one file, read without pickle and replaced atomically.

A file with arrays is a NumPy ``.npz`` archive, whose CRCs detect damage. Its array ``header`` holds
UTF-8 JSON. A file without arrays is that JSON alone.
"""

import json
import os
import secrets
import stat
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

_UNCHANGED = -1  # an owner or a group, for chown


class Contents(NamedTuple):
    header: dict[str, Any]
    arrays: dict[str, Any]


def read(path: Path) -> Contents:
    """Damage surfaces as a dozen kinds of exception."""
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


def write(path: Path, contents: Contents) -> None:
    """A crash at any moment leaves either the old file or the new."""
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
