"""Every call into numpy and scipy exists in the installed ones. `make test` also runs the oldest.

It covers the code that needs QGIS too, which cannot itself be run there.
"""

import ast
import importlib
import inspect

import numpy as np
from started import ROOT


def unknown_calls(source):
    tree, roots = ast.parse(source), {"np": np}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith(("scipy", "numpy")):
            module = importlib.import_module(node.module)
            for alias in node.names:
                if hasattr(module, "__path__") and not hasattr(module, alias.name):
                    importlib.import_module(f"{node.module}.{alias.name}")
                roots[alias.asname or alias.name] = getattr(module, alias.name)
    keywords = {
        id(node.func): node.keywords for node in ast.walk(tree) if isinstance(node, ast.Call)
    }
    for node in ast.walk(tree):
        first, *rest = (
            ast.unparse(node).split(".") if isinstance(node, (ast.Attribute, ast.Name)) else [""]
        )
        if first in roots and all(map(str.isidentifier, rest)):
            thing = roots[first]
            for name in rest:
                thing = getattr(thing, name, unknown_calls)
            given = {one.arg for one in keywords.get(id(node), []) if one.arg}
            if thing is unknown_calls or not _takes(thing, given):
                yield ast.unparse(node)


def _takes(function, keywords):
    if not inspect.isfunction(inspect.unwrap(function)):
        return True
    parameters = inspect.signature(function).parameters
    return keywords <= set(parameters) or any(p.kind is p.VAR_KEYWORD for p in parameters.values())


def test_every_call_exists():
    files = [path for top in ("algorithms", "core", "gui") for path in (ROOT / top).rglob("*.py")]
    faults = [
        (path.name, call) for path in files for call in unknown_calls(path.read_text("utf-8"))
    ]
    assert faults == []
    wrong = "np.linalg.invert(a); np.quantile(a, 0.5, how=1); np.quantile(a, 0.5, axis=1)"
    assert list(unknown_calls(wrong)) == ["np.linalg.invert", "np.quantile"]
