"""Qt 5's binary JSON, in which EnMAP-Box stored profiles. Qt 6 can no longer read it."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any

MAGIC = b"qbjs"
_NULL, _BOOL, _NUMBER, _TEXT, _ARRAY, _OBJECT = range(6)
_DEEPEST = 8


def parse_binary_json(data: bytes) -> Any:
    """The document as dicts and lists. Raises ValueError where it is damaged."""
    try:
        # Offsets can point back into the document, so the bytes that it may yield are counted.
        return _container(data, 8, 0, iter(range(len(data))))
    except (struct.error, StopIteration):
        raise ValueError("its binary JSON is damaged") from None


def _container(data: bytes, base: int, depth: int, allowance: Iterator[int]) -> Any:
    _, length, table = struct.unpack_from("<III", data, base)
    if depth > _DEEPEST:
        raise ValueError("its binary JSON is nested too deeply")
    items: dict[Any, Any] = {}
    for k, word in enumerate(struct.unpack_from(f"<{length >> 1}I", data, base + table)):
        next(allowance)
        key: Any = k
        if length & 1:
            entry = base + word
            (word,) = struct.unpack_from("<I", data, entry)
            key = _text(data, entry + 4, bool(word & 16), allowance)
        items[key] = _value(data, base, word, depth, allowance)
    return items if length & 1 else list(items.values())


def _value(data: bytes, base: int, word: int, depth: int, allowance: Iterator[int]) -> Any:
    """A word has three bits of type, two flags, and 27 bits of a small value or of an offset."""
    kind, short, payload = word & 7, bool(word & 8), word >> 5
    if kind == _BOOL:
        return bool(payload)
    if kind == _NUMBER and short:
        return payload - (payload >> 26 << 27)
    if kind == _NUMBER:
        return struct.unpack_from("<d", data, base + payload)[0]
    if kind == _TEXT:
        return _text(data, base + payload, short, allowance)
    if kind in (_ARRAY, _OBJECT):
        return _container(data, base + payload, depth + 1, allowance)
    return None


def _text(data: bytes, start: int, latin: bool, allowance: Iterator[int]) -> str:
    (length,) = struct.unpack_from("<H" if latin else "<I", data, start)
    for _ in range(length):
        next(allowance)
    if latin:
        return data[start + 2 : start + 2 + length].decode("latin-1")
    return data[start + 4 : start + 4 + 2 * length].decode("utf-16-le", errors="replace")
