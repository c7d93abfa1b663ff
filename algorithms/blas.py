"""Gives numpy its own fast matrix routines in QGIS on Linux.

QGIS is linked with GSL, whose plain routines have the same names as OpenBLAS's and come first.
numpy would pick those up, and multiply matrices several times more slowly.
"""

from __future__ import annotations

import ctypes
import os
import sys
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path


def prefer_numpys_own_blas() -> None:
    """It works only before numpy is imported. Results are the same either way, to rounding."""
    # A preloaded allocator must stay first in line, or memory would be freed by the wrong one.
    if "numpy" in sys.modules or not hasattr(os, "RTLD_DEEPBIND") or os.environ.get("LD_PRELOAD"):
        return
    spec = find_spec("numpy")
    if spec is None or spec.origin is None:
        return
    with suppress(OSError):
        ctypes.CDLL("libgslcblas.so.0", os.RTLD_NOLOAD)  # raises where there is no GSL
        for path in Path(spec.origin).parent.glob(
            f"*core/_multiarray_umath{EXTENSION_SUFFIXES[0]}"
        ):
            ctypes.CDLL(str(path), os.RTLD_NOW | os.RTLD_DEEPBIND)
