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


def unpack(path: str, folder: Path, log: Log) -> None:
    """Only ordinary files, and never outside the folder."""
    size = max(os.path.getsize(path), 1)
    try:
        with open(path, "rb") as archive:
            for name, member in _members(archive, path.lower().endswith(".zip")):
                target = folder.joinpath(*(p for p in re.split(r"[/\\:]", name) if p.strip(". ")))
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
