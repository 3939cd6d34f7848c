"""Outputs that appear whole or not at all, also when several runs share a folder.

An output is written as a hidden draft, beside a lock file that its writer holds. The system
releases that lock when the writer dies, which tells an abandoned draft from one in work.
"""

import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_DRAFT, _LOCK, _REPLACED = ".part", ".lock", ".old"


@contextmanager
def atomic_output(path: str | os.PathLike[str], *, replace: bool = True) -> Iterator[Path]:
    """Yield a hidden place for a file or folder; move it to ``path`` on success.

    Without ``replace``, a ``path`` that exists by then is a FileExistsError.
    """
    path = Path(path)
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: create the folder {path.parent} first.")
    lock, held = _new_lock(path)
    draft = lock.with_suffix(_DRAFT)
    try:
        yield draft
        if draft.is_file():
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
        if not replace:
            _move_unless_taken(draft, path)
            return
        # A folder cannot be replaced in one step, so the old one is moved aside first.
        if draft.is_dir() and path.is_dir():
            path.rename(lock.with_suffix(_REPLACED))
        draft.replace(path)
    finally:
        with held:
            _clear_up(lock, path)
        with suppress(PermissionError):  # on Windows, another run may be testing it
            lock.unlink(missing_ok=True)


def remove_drafts(outputs: Iterable[Path]) -> None:
    """Clear up after killed runs that were writing these outputs. Living runs are left alone."""
    owners = {path.with_name(_hidden_prefix(path)): path for path in outputs}
    for folder in {prefix.parent for prefix in owners}:
        for lock in {hidden.with_suffix(_LOCK) for hidden in folder.glob(".uncast-*")}:
            path = owners.get(lock.with_name(lock.name.rpartition("-")[0]))
            if path and _remove_if_abandoned(lock):
                _clear_up(lock, path)


def _hidden_prefix(path: Path) -> str:
    # A digest keeps the draft's name short, however long the output's is.
    return ".uncast-" + hashlib.sha256(os.fsencode(path.name)).hexdigest()[:16]


def _new_lock(path: Path) -> tuple[Path, BinaryIO]:
    """Create a lock file for one attempt at ``path``. It is held until the file is closed."""
    while True:
        lock = path.with_name(f"{_hidden_prefix(path)}-{os.urandom(4).hex()}{_LOCK}")
        try:
            held = lock.open("xb")
        except OSError as error:  # the user knows the output, not its lock
            raise OSError(error.errno, error.strerror, str(path)) from None
        if _try_to_lock(held) and lock.exists():
            return lock, held
        held.close()  # another run took it for abandoned, just before it was locked


def _try_to_lock(file: BinaryIO) -> bool:
    """Lock an open file, unless another holds it. On Windows, being open is the lock."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:  # this disk has no locks
            pass
    return True


def _remove_if_abandoned(lock: Path) -> bool:
    """Delete a lock file that nobody holds, and say whether it is gone."""
    try:
        if sys.platform == "win32":
            lock.unlink()  # refused while its writer has it open
            return True
        with lock.open("rb+") as file:
            if is_free := _try_to_lock(file):
                lock.unlink()
            return is_free
    except OSError as error:
        return isinstance(error, FileNotFoundError)


def _move_unless_taken(draft: Path, path: Path) -> None:
    """Give the draft its name in one step that fails if the name exists."""
    with suppress(OSError):  # taken, or a folder, or a disk without hard links
        os.link(draft, path)
        return
    if os.path.lexists(path):
        raise FileExistsError(f"{path} has just been written by something else, and was kept.")
    draft.rename(path)


def _clear_up(lock: Path, path: Path) -> None:
    """Delete an attempt's draft. An old output that it moved aside in vain is put back."""
    replaced = lock.with_suffix(_REPLACED)
    if replaced.exists() and not path.exists():
        replaced.rename(path)
    for hidden in (replaced, lock.with_suffix(_DRAFT)):
        if hidden.is_dir() and not hidden.is_symlink():
            import shutil

            shutil.rmtree(hidden, ignore_errors=True)
        else:
            hidden.unlink(missing_ok=True)
