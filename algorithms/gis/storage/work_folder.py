"""A hidden folder beside an output, in which one run writes until it has succeeded."""

from __future__ import annotations

import errno
import re
import secrets
import shutil
from pathlib import Path

from qgis.PyQt.QtCore import QLockFile

_NAME = re.compile(r"\.lithomix-[0-9a-f]{6}")


class WorkFolder:
    """A lock file beside it tells other runs that its own is still alive."""

    def __init__(self, parent: Path) -> None:
        for stem in {entry.stem if entry.suffix else entry.name for entry in parent.glob(".lith*")}:
            if _NAME.fullmatch(stem):
                _clear_if_dead(parent / stem)
        self.path = parent / f".lithomix-{secrets.token_hex(3)}"
        self._lock = _lock_of(self.path)
        if not self._lock.tryLock(0):
            denied = self._lock.error() == QLockFile.LockError.PermissionError
            raise OSError(errno.EACCES, "Permission denied" if denied else "No file can be made")
        try:
            # Not mkdtemp: on Windows, files moved out of its folder stay closed to other users.
            self.path.mkdir()
        except OSError:
            self._lock.unlock()
            raise

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
        self._lock.unlock()


def _lock_of(folder: Path) -> QLockFile:
    lock = QLockFile(f"{folder}.lock")
    lock.setStaleLockTime(0)  # stale only once its process has gone, however old it is
    return lock


def _clear_if_dead(folder: Path) -> None:
    lock = _lock_of(folder)
    if lock.tryLock(0):
        shutil.rmtree(folder, ignore_errors=True)
        lock.unlock()
