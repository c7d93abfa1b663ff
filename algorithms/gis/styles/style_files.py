"""The style file beside a result. Read for every layer that is added, so it needs no numpy."""

from __future__ import annotations

from pathlib import Path

MARK = " LithoMix "  # the comment that opens each of our styles
VIEW_TAG = "lithomix-view"


def save_beside(path: Path, style: str) -> None:
    path.with_suffix(".qml").write_text(style, encoding="utf-8")


def is_foreign_style(path: Path) -> bool:
    """A style that the user saved, and that a new run must not overwrite."""
    is_style = path.suffix == ".qml" and path.is_file()
    return is_style and not path.read_bytes().startswith(f"<!--{MARK}-->".encode())
