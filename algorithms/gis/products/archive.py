"""Unpacking a downloaded archive. Reading bands side by side from a compressed one is very slow."""

from __future__ import annotations

import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ....core.errors import InputError
from ..log import Log

ARCHIVE_ENDINGS = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".zip")
_CHUNK = 2**22
_LONGEST_FOLDER = 16


def unpack(path: str, folder: Path, log: Log) -> None:
    """Only ordinary files, and never outside the folder."""
    size = max(os.path.getsize(path), 1)
    aliases: dict[str, str] = {}
    try:
        with open(path, "rb") as archive:
            for name, member in _members(archive, path.lower().endswith(".zip")):
                *folders, file = [p for p in re.split(r"[/\\:]", name) if p.strip(". ")] or ["_"]
                target = folder.joinpath(*(_short(one, aliases) for one in folders), file)
                target.parent.mkdir(parents=True, exist_ok=True)
                with open(target, "wb") as copy:
                    while chunk := member.read(_CHUNK):
                        log.progress(archive.tell() / size)
                        copy.write(chunk)
    except (
        tarfile.TarError,
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        RuntimeError,
    ) as error:
        raise InputError(f"'{path}' cannot be unpacked ({error}). Download it again.") from None


def _short(folder: str, aliases: dict[str, str]) -> str:
    """Sentinel-2 nests such long names that its paths would pass the limit of Windows."""
    if len(folder) <= _LONGEST_FOLDER:
        return folder
    return aliases.setdefault(folder, f"{len(aliases)}~{folder[-5:]}")


def _members(archive: IO[bytes], zipped: bool) -> Iterator[tuple[str, IO[bytes]]]:
    if zipped:
        with zipfile.ZipFile(archive) as bundle:
            yield from ((i.filename, bundle.open(i)) for i in bundle.infolist() if not i.is_dir())
        return
    with tarfile.open(fileobj=archive, mode="r|*") as stream:
        for entry in stream:
            member = stream.extractfile(entry) if entry.isfile() else None
            if member is not None:
                yield entry.name, member
