"""Outputs are written out of sight, and take their names only when the whole run has succeeded."""

from __future__ import annotations

import glob
import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from ...core.errors import InputError
from ..gis.styles.style_files import is_foreign_style

_PARTIAL = ".lithomix-partial-"
# These describe the earlier file, and would be believed of the new one.
_STALE_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")


class Staging:
    def __init__(self) -> None:
        self._staged: dict[Path, Path] = {}
        self._scratch: list[Path] = []

    def claim(self, target: str) -> Path:
        """Where to write the file that is to become `target`, sidecars and all."""
        if target.startswith("/vsi"):
            raise InputError(f"'{target}' is not a file on disk. Choose an ordinary path.")
        final = Path(os.path.realpath(os.path.expanduser(target)))
        if any(_same_file(final, other) for other in self._staged):
            raise InputError(f"Two outputs are both '{target}'. Give each its own name.")
        if final.exists() and not final.is_file():
            raise InputError(f"The output '{target}' is not a file. Give it another name.")
        prefix = f".{final.name[:100]}{_PARTIAL}"
        try:
            final.parent.mkdir(parents=True, exist_ok=True)
            for left_by_a_kill in final.parent.glob(glob.escape(prefix) + "*"):
                shutil.rmtree(left_by_a_kill, ignore_errors=True)
            folder = tempfile.mkdtemp(prefix=prefix, dir=final.parent)
        except OSError as error:
            raise InputError(
                f"'{target}' cannot be written: {error.strerror}. Choose another folder."
            ) from None
        self._staged[final] = Path(folder, final.name)
        return self._staged[final]

    def scratch(self) -> Path:
        """A folder for working files, on the first output's disk, which may have more room."""
        beside = next((staged.parent for staged in self._staged.values()), None)
        self._scratch.append(Path(tempfile.mkdtemp(prefix="lithomix-", dir=beside)))
        return self._scratch[-1]

    def protect(self, inputs: Iterable[str]) -> None:
        for path in inputs:
            if any(_same_file(Path(path), final) for final in self._staged):
                raise InputError(
                    f"'{path}' is both an input and an output. Give the output another name."
                )

    def commit(self) -> None:
        written = {final: staged for final, staged in self._staged.items() if staged.exists()}
        try:
            # Windows will not replace an open file. Find that out before replacing any.
            for final in filter(Path.exists, written):
                os.replace(final, final)
            for final, staged in written.items():
                _move(staged, final)
        except OSError as error:
            raise InputError(
                f"'{error.filename2 or error.filename}' cannot be replaced: {error.strerror}. "
                "Remove it from QGIS and other programs, or choose another name."
            ) from None

    def discard(self) -> None:
        for folder in [*self._scratch, *(staged.parent for staged in self._staged.values())]:
            shutil.rmtree(folder, ignore_errors=True)


def _move(staged: Path, final: Path) -> None:
    os.replace(staged, final)
    for ending in _STALE_ENDINGS:
        Path(f"{final}{ending}").unlink(missing_ok=True)
    if final.suffix.lower() == ".shp":
        final.with_suffix(".qix").unlink(missing_ok=True)
    for sidecar in staged.parent.iterdir():
        if sidecar.is_file() and not is_foreign_style(final.parent / sidecar.name):
            os.replace(sidecar, final.parent / sidecar.name)


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return os.path.normcase(one) == os.path.normcase(other)
