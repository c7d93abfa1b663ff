"""Writes docs/tools.md from the tools' own help.

Run: make toolbox
"""

from __future__ import annotations

import itertools
from typing import Any

from qgis.core import QgsApplication
from started import ROOT, started_qgis

TARGET = ROOT / "docs" / "tools.md"
_OPENING = """\
# Tool reference

Written by `make toolbox` from the tools' own help. In `qgis_process` a tool is
`lithomix:<id>`, and an option is its number or its label. Parameters in brackets are optional.
"""


def _row(parameter: Any) -> str:
    default, text = parameter.defaultValue(), parameter.help()
    if parameter.type() == "enum":
        text += (
            " " + ", ".join(f"{k} {option}" for k, option in enumerate(parameter.options())) + "."
        )
    elif default is not None:
        text += (
            f" Default: {default:g}."
            if parameter.type() == "number"
            else f" Default: {'yes' if default else 'no'}."
        )
    optional = parameter.flags() & parameter.Flag.FlagOptional or default is not None
    name = f"[`{parameter.name()}`]" if optional else f"`{parameter.name()}`"
    return (
        f"| {name} | {parameter.description()}{' (output)' * parameter.isDestination()} | {text} |"
    )


def reference() -> str:
    provider = QgsApplication.processingRegistry().providerById("lithomix")
    tools = sorted(
        (one for one in provider.algorithms() if one.groupId() != "models"),
        key=lambda one: (one.group(), one.displayName()),
    )
    lines = [_OPENING]
    for group, members in itertools.groupby(tools, lambda one: one.group()):
        lines.append(f"## {group[2:]}\n")
        for tool in members:
            lines += [
                f"### {tool.displayName()} (`{tool.name()}`)\n",
                *(f"{text}\n" for text in tool.shortHelpString().split("\n")),
            ]
            lines += [
                "| Parameter | Label | Meaning |",
                "|---|---|---|",
                *map(_row, tool.parameterDefinitions()),
            ]
            others = (
                one for one in tool.outputDefinitions() if not tool.parameterDefinition(one.name())
            )
            lines += [
                *(
                    f"| `{one.name()}` | {one.description()} | A result that models can use. |"
                    for one in others
                ),
                "",
            ]
    return "\n".join(lines)


if __name__ == "__main__":
    with started_qgis():
        TARGET.write_text(reference(), encoding="utf-8")
