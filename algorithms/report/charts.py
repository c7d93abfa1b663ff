"""Charts as inline SVG, which stays sharp in print and needs no plotting package."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from ...core.arrays import Array

_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 14, 8, 40
_MOST_MARKED_POINTS = 30
_MOST_IN_ONE_COLUMN = 32


@dataclass(frozen=True)
class Series:
    x: Array
    y: Array
    color: str
    spread: Array | None = None
    style: str = "line"  # or "dashed", "dots" for a cloud, "marks" for a few labelled points
    labels: Sequence[str] = ()


def figure(svg: str, caption: str = "", width: float | None = None) -> str:
    size = f' style="width:{width:.0f}px"' if width else ""
    return f"<figure{size}>{svg}<figcaption>{escape(caption)}</figcaption></figure>"


def legend(names: Sequence[str], colors: Sequence[str]) -> str:
    items = (f'<li><i style="background:{c}"></i>{escape(n)}</li>' for n, c in zip(names, colors))
    kind = "legend long" if len(names) > _MOST_IN_ONE_COLUMN else "legend"
    return f'<ul class="{kind}">{"".join(items)}</ul>'


def svg(width: float, height: float, body: str, title: str) -> str:
    return (
        f'<svg width="{width:.0f}" height="{height:.0f}" viewBox="0 0 {width:.0f} {height:.0f}" '
        f'role="img" aria-label="{escape(title)}">{body}</svg>'
    )


def label(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def round_step(rough: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is not above it."""
    power = 10.0 ** math.floor(math.log10(rough))
    return max(step * power for step in (1, 2, 5) if step * power <= rough * (1 + 1e-9))


class _Axis:
    def __init__(self, values: Array, start: float, stop: float) -> None:
        known = values[np.isfinite(values)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
        pad = 0.04 * (high - low) if high - low > 1e-9 * abs(high) else 0.1 * abs(high) or 1.0
        self._low, self._high, self._start, self._stop = low - pad, high + pad, start, stop

    def __call__(self, values: Array | float) -> Array:
        share = (np.asarray(values) - self._low) / (self._high - self._low)
        return np.asarray(self._start + share * (self._stop - self._start))

    def ticks(self, least_step: float = 0.0) -> list[float]:
        step = max(round_step((self._high - self._low) / 3.5), least_step)
        return [
            k * step for k in range(math.ceil(self._low / step), math.floor(self._high / step) + 1)
        ]


def plot(
    series: Sequence[Series], x_label: str, y_label: str, width: int = 660, height: int = 300
) -> str:
    reach = [
        one.y + side * (0 if one.spread is None else one.spread)
        for one in series
        for side in (-1, 1)
    ]
    places = np.concatenate([one.x for one in series])
    across, up = (
        _Axis(places, _LEFT, width - _RIGHT),
        _Axis(np.concatenate(reach), height - _BOTTOM, _TOP),
    )
    floor = height - _BOTTOM
    body = []
    for tick in up.ticks():
        body.append(f'<path d="M{_LEFT} {up(tick):.1f}H{width - _RIGHT}" stroke="#e3e6ea"/>')
        body.append(label(_LEFT - 6, float(up(tick)) + 4, f"{tick:.6g}", "end"))
    for tick in across.ticks(1.0 if places.dtype.kind == "i" else 0.0):
        body.append(f'<path d="M{across(tick):.1f} {floor}v4" stroke="#778"/>')
        body.append(label(float(across(tick)), floor + 17, f"{tick:.6g}"))
    body.append(f'<path d="M{_LEFT} {_TOP}V{floor}H{width - _RIGHT}" fill="none" stroke="#778"/>')
    body.append(label((_LEFT + width) / 2, height - 5, x_label))
    body.append(f'<g transform="rotate(-90)">{label(-floor / 2, 12, y_label)}</g>')
    body += [_band(one, across, up) for one in series]
    body += [_drawn(one, across, up) for one in series]
    return figure(svg(width, height, "".join(body), f"{y_label} against {x_label}"))


def _points(x: Array, y: Array) -> list[str]:
    return [f"{a:.1f} {b:.1f}" for a, b in zip(x.tolist(), y.tolist()) if math.isfinite(a + b)]


def _band(one: Series, across: _Axis, up: _Axis) -> str:
    if one.spread is None:
        return ""
    x = across(one.x)
    outline = _points(x, up(one.y + one.spread)) + _points(x, up(one.y - one.spread))[::-1]
    return f'<polygon points="{" ".join(outline)}" fill="{one.color}" opacity=".16"/>'


def _drawn(one: Series, across: _Axis, up: _Axis) -> str:
    x, y = across(one.x), up(one.y)
    points = _points(x, y)
    stroke = f'fill="none" stroke="{one.color}" stroke-linecap="round" stroke-linejoin="round"'
    dots = "".join(f"M{point}h0" for point in points)
    if one.style == "dots":
        return f'<path d="{dots}" {stroke} stroke-width="2.2" opacity=".45"/>'
    if one.style == "marks":
        texts = "".join(label(a, b - 8, text) for a, b, text in zip(x, y, one.labels))
        return f'<path d="{dots}" {stroke} stroke-width="9"/>{texts}'
    dashes = ' stroke-dasharray="5 4"' if one.style == "dashed" else ""
    line = f'<polyline points="{" ".join(points)}" {stroke} stroke-width="1.8"{dashes}/>'
    marked = len(points) <= _MOST_MARKED_POINTS and not dashes
    return line + (f'<path d="{dots}" {stroke} stroke-width="4.5"/>' if marked else "")


def histogram(counts: Array, color: str, caption: str) -> str:
    """Of fractions. The two end bins hold what lies outside 0 to 1; heights are square roots."""
    width, floor = 212, 62
    step = width / len(counts)
    heights = np.sqrt(counts / max(counts.max(), 1)) * (floor - 2)
    bars = "".join(
        f'<rect x="{k * step:.1f}" y="{floor - height:.1f}" width="{step - 1:.1f}" '
        f'height="{height:.1f}" '
        f'fill="{color if 0 < k < len(counts) - 1 else "#222"}" stroke="#555" stroke-width=".4"/>'
        for k, height in enumerate(heights.tolist())
    )
    ticks = "".join(label(step + v * (width - 2 * step), floor + 14, f"{v:g}") for v in (0, 0.5, 1))
    return figure(svg(width, floor + 18, bars + ticks, caption), caption, width)
