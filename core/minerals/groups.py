"""Minerals that some bands cannot tell apart go under one name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from .references import IRON, Mineral

FEWEST_DIMENSIONS = 3  # with fewer, all minerals are one group
_ALIKE = 0.8  # the cosine between two shapes
_MOST_LISTED = 4
_MANY = 10


def grouped(minerals: Sequence[Mineral], shapes: Array, region: str) -> list[Mineral]:
    """What each is to be called, given its typical shape as a row.

    The two groups that are on average most alike are joined, until none are alike.
    """
    shapes = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    alike, groups = shapes @ shapes.T, [[k] for k in range(len(minerals))]
    while len(groups) > 1:
        likeness, first, second = max(
            (alike[np.ix_(groups[i], groups[j])].mean(), i, j)
            for j in range(len(groups))
            for i in range(j)
        )
        if likeness < _ALIKE and shapes.shape[1] >= FEWEST_DIMENSIONS:
            break
        groups[first] += groups.pop(second)
    names = {k: _group([minerals[k] for k in sorted(own)], region) for own in groups for k in own}
    return [names[k] for k in range(len(minerals))]


def _group(members: list[Mineral], region: str) -> Mineral:
    """It has the colour of its commonest member, and the alteration that most of them mark."""
    members = sorted(members, key=lambda one: one.rarity)
    if len(members) == 1:
        return members[0]
    names = [members[0].name, *(one.name.lower() for one in members[1:])]
    if len(names) > _MOST_LISTED + 1:
        names[_MOST_LISTED:] = ["similar"]
    if len(members) >= _MANY:
        name = "Iron mineral" if region == IRON else "Clay, mica, sulfate or carbonate"
        return Mineral(name, (region,), color="#ffd92f")
    kinds = [one.alteration for one in members if one.alteration]
    return replace(
        members[0],
        name=f"{', '.join(names[:-1])} or {names[-1]}",
        alteration=max(kinds, key=kinds.count, default=""),
        also=tuple(one.name.casefold() for one in members),
    )
