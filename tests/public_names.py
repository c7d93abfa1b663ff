"""What a program can rely on in lithomix.core. Run it to list a checkout: public_names.py FOLDER"""

import ast
import enum
import importlib
import inspect
import json
import sys
from dataclasses import is_dataclass
from pathlib import Path


def public_names(module, names):
    """For each name that is there: its parameters, its number if it is an option, or "value"."""
    found = {}
    for name in names:
        owner, _, member = name.rpartition(".")
        holder = getattr(module, owner, None) if owner else module
        if hasattr(holder, member):
            found[name] = _described(getattr(holder, member))
        elif member in getattr(holder, "__dataclass_fields__", {}):
            found[name] = "value"
    return found


def _described(thing):
    if isinstance(thing, enum.Enum):
        return thing.value
    made_by_us = (
        inspect.isclass(thing)
        and not hasattr(thing, "__origin__")
        and (is_dataclass(thing) or hasattr(thing, "_fields") or "__init__" in vars(thing))
    )
    if not (made_by_us or inspect.isfunction(inspect.unwrap(thing)) or inspect.ismethod(thing)):
        return "value"
    return [_parameter(one) for one in inspect.signature(thing).parameters.values()]


def _parameter(one):
    name = "*" * (one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)) + one.name
    if one.default is one.empty:
        return name
    plain = isinstance(one.default, (int, float, str, type(None)))
    return f"{name}={getattr(one.default, 'value', one.default) if plain else '...'}"


def _defined(nodes, owner=""):
    for node in nodes:
        targets = getattr(node, "targets", [getattr(node, "target", None)])
        assigned = [n.id for t in targets if t for n in ast.walk(t) if isinstance(n, ast.Name)]
        for name in [node.name] if hasattr(node, "name") else assigned:
            if not name.startswith("_"):
                yield owner + name
                if isinstance(node, ast.ClassDef):
                    yield from _defined(node.body, f"{name}.")


if __name__ == "__main__":
    root = Path(sys.argv[1]).resolve()
    sys.path.insert(0, str(root.parent))
    lines = []
    for path in sorted((root / "core").rglob("[!_]*.py")):
        dotted = ".".join(path.relative_to(root / "core").with_suffix("").parts)
        module = importlib.import_module(f"{root.name}.core.{dotted}")
        names = public_names(module, _defined(ast.parse(path.read_text("utf-8")).body))
        lines.append(f'"{dotted}": {json.dumps(names)}')
    print("{\n" + ",\n".join(lines) + "\n}")
