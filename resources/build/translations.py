"""Writes or updates resources/i18n/lithomix_<language>.ts, to be filled in with Qt Linguist.

Run: python resources/build/translations.py pt
"""

from __future__ import annotations

import ast
import re
import sys
from collections.abc import Iterator
from html import escape, unescape
from importlib import import_module
from pathlib import Path

from started import ROOT, load_package

_PROSE = re.compile(r"(?=.*[a-z]{3})([A-Z\d][^<>\\_]*|.* .* .*[.?])")
_NOT_SHOWN = ("synthetic", "renderers.py", "translation.py")
_SOURCES = ("algorithms", "core", "gui")


def texts(tree: ast.AST) -> Iterator[str]:
    """Literals, f-strings with numbered places, and the docstrings of tools."""
    unseen = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef) and "Tool" in map(ast.unparse, node.bases):
            yield " ".join((ast.get_docstring(node) or "").split())
        elif isinstance(node, ast.JoinedStr):
            unseen.update(id(part) for part in node.values)
            yield "".join(
                part.value if isinstance(part, ast.Constant) else "\0" for part in node.values
            )
        elif (
            isinstance(node, ast.Constant)
            and isinstance(node.value, str)
            and id(node) not in unseen
        ):
            yield node.value


def templates() -> list[str]:
    load_package()
    sentences = import_module("lithomix.core.errors").sentences
    found: dict[str, None] = {}
    for path in sorted(path for top in _SOURCES for path in (ROOT / top).rglob("*.py")):
        if not set(_NOT_SHOWN) & set(path.relative_to(ROOT).parts):
            for text in texts(ast.parse(path.read_text(encoding="utf-8"))):
                for sentence in filter(_PROSE.fullmatch, sentences(text)):
                    first, *rest = sentence.split("\0")
                    found[first + "".join(f"{{{k}}}{part}" for k, part in enumerate(rest))] = None
    return list(found)


def write(path: Path, language: str) -> None:
    earlier = path.read_text(encoding="utf-8") if path.exists() else ""
    pairs = re.findall(
        r"<source>(.*?)</source>\s*<translation[^>/]*>(.*?)</translation>", earlier, re.DOTALL
    )
    known = {unescape(source): target for source, target in pairs if target}
    lines = [
        f'<?xml version="1.0" encoding="utf-8"?>\n<TS version="2.1" language="{language}">',
        "<context><name>LithoMix</name>",
    ]
    for source in templates():
        state = "" if source in known else ' type="unfinished"'
        lines.append(
            f"<message><source>{escape(source)}</source>"
            f"<translation{state}>{known.get(source, '')}</translation></message>"
        )
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join([*lines, "</context></TS>\n"]), encoding="utf-8")


if __name__ == "__main__":
    write(ROOT / "resources" / "i18n" / f"lithomix_{sys.argv[1]}.ts", sys.argv[1])
