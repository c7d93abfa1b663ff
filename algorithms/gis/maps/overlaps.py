"""A small unit drawn over a large one, as a dyke often is, with no hole cut for it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

from qgis.core import QgsGeometry, QgsGeometryEngine, QgsRectangle, QgsSpatialIndex

from ..log import Log

_COVERED, _SMALLER = 0.9, 0.8


def cut_out_inliers(
    shapes: Sequence[tuple[int, QgsGeometry]], log: Log
) -> tuple[list[QgsGeometry], set[int], set[int]]:
    """Each unit's shape, less those of other units that lie almost wholly on larger ones.

    Also the units that lie on top, and those that only share much of their ground.
    """
    parts = [(k, part) for k, (_, s) in enumerate(shapes) for part in s.asGeometryCollection()]
    areas, index = [part.area() for _, part in parts], QgsSpatialIndex()
    for number, (_, part) in enumerate(parts):
        if areas[number] > 0:
            index.addFeature(number, part.boundingBox())

    @cache
    def engine(number: int) -> QgsGeometryEngine:
        made = QgsGeometry.createGeometryEngine(parts[number][1].constGet())
        made.prepareGeometry()
        return made

    @cache
    def valid(number: int) -> QgsGeometry:
        return parts[number][1].makeValid()

    holes: dict[int, list[QgsGeometry]] = {}
    on_top, sharing = set[int](), set[int]()
    for number, (owner, part) in enumerate(parts):
        log.check_cancelled()
        unit, point = shapes[owner][0], part.pointOnSurface() if areas[number] > 0 else None
        if not point:
            continue

        def others(box: QgsRectangle, unit: int = unit) -> list[int]:
            return [k for k in index.intersects(box) if shapes[parts[k][0]][0] != unit]

        near = (k for k in others(point.boundingBox()) if areas[k] >= areas[number])
        if not any(engine(k).intersects(point.constGet()) for k in near):
            continue
        larger = [k for k in others(part.boundingBox()) if _SMALLER * areas[k] > areas[number]]
        covered = {k: valid(k).intersection(valid(number)).area() for k in larger}
        is_inlier = sum(covered.values()) >= _COVERED * valid(number).area()
        (on_top if is_inlier else sharing).add(unit)
        for host in (k for k in larger if is_inlier and covered[k] > 0):
            holes.setdefault(parts[host][0], []).append(valid(number))
    cut = [shape for _, shape in shapes]
    for owner, inliers in holes.items():
        rest = cut[owner].makeValid().difference(QgsGeometry.unaryUnion(inliers))
        cut[owner] = cut[owner] if rest.isNull() else rest
    return cut, on_top, sharing - on_top
