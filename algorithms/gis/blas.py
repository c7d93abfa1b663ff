"""The library behind numpy's matrix products: which one it is, and how many threads it uses."""

from __future__ import annotations

import ctypes
import itertools
import os
import re
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

_PRODUCTS = [f"cblas_{kind}{name}" for kind in "ds" for name in ("gemm", "gemv", "syrk", "dot")]


@cache
def _openblas() -> tuple[Any, Any] | None:
    """The functions that get and set the thread count of numpy's OpenBLAS."""
    package = Path(np.__file__).parent
    bundled = [*package.parent.glob("numpy.libs/*openblas*"), *package.glob(".*libs/*openblas*")]
    # Asking numpy's own extension finds whichever BLAS it was linked with.
    for path in [import_module("numpy.linalg._umath_linalg").__file__, *bundled]:
        try:
            library = ctypes.CDLL(str(path))
        except OSError:
            continue
        for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_")):
            names = [f"{prefix}openblas_{verb}_num_threads{suffix}" for verb in ("get", "set")]
            if all(hasattr(library, name) for name in names):
                return getattr(library, names[0]), getattr(library, names[1])
    return None


def thread_count() -> int:
    functions = _openblas()
    return int(functions[0]()) if functions else 1


def set_thread_count(count: int) -> None:
    functions = _openblas()
    if functions:
        functions[1](count)


@cache
def _gsl_links() -> list[tuple[ctypes.c_void_p, int, int]]:
    """Where numpy links to one of GSL's products: the link, GSL's address, and that of its own.

    On Linux, QGIS loads GSL first. Its plain loops have the same names as OpenBLAS's routines, so
    numpy gets those, and unmixing takes twice as long. A read-only link is left as it is.
    """
    if sys.platform != "linux":
        return []
    try:
        gsl = ctypes.CDLL("libgslcblas.so.0", os.RTLD_NOLOAD)
        memory = Path("/proc/self/maps").read_text(errors="replace")
        parts = re.findall(r"(?m)^(\w+)-(\w+) rw.* (/.*/numpy/.*_multiarray_umath.*so)$", memory)
        links = []
        for first, last, path in parts:
            start, step = int(first, 16), ctypes.sizeof(ctypes.c_void_p)
            words = np.frombuffer(ctypes.string_at(start, int(last, 16) - start), np.uintp)
            for name in _PRODUCTS:
                slow, own = (_address(library, name) for library in (gsl, ctypes.CDLL(path)))
                places = (start + step * k for k in np.flatnonzero(words == slow).tolist())
                links += [(ctypes.c_void_p.from_address(at), slow, own) for at in places]
    except (OSError, AttributeError):
        return []
    return links


def _address(library: ctypes.CDLL, name: str) -> int:
    return ctypes.cast(getattr(library, name), ctypes.c_void_p).value or 0


def uses_gsl() -> bool:
    return any(link.value == slow for link, slow, _ in _gsl_links())


def use_gsl(wanted: int) -> None:
    """Both take the same arguments, so this is safe while other threads multiply."""
    for link, slow, own in _gsl_links():
        link.value = slow if wanted else own
