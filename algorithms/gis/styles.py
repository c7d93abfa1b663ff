"""QGIS styles for results, written beside each file so that they survive reopening it."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import numpy as np

from ...core.arrays import Array
from ...core.bands import Band
from .style_files import MARK, VIEW_TAG

HEAT = ("#fff7e0", "#fdc86e", "#ee7b30", "#b5272d", "#4a0c33")
COOL = ("#f7fbff", "#c3dbee", "#69add5", "#2171b5", "#08306b")
SPECTRUM = ("#5e4fa2", "#3288bd", "#66c2a5", "#e6f598", "#fdae61", "#d53e4f")
GREY = ("#000000", "#ffffff")
# Short-wave infrared, near infrared and green tell rocks apart best.
_FALSE_COLOR_NM = (2200.0, 830.0, 560.0)


def false_color_bands(bands: Sequence[Band]) -> list[int]:
    waves = np.array([band.wavelength or np.inf for band in bands])
    chosen = [int(np.abs(waves - wanted).argmin()) for wanted in _FALSE_COLOR_NM]
    return chosen if len(set(chosen)) == 3 else [len(bands) - 1, len(bands) // 2, 0]


def stretch(values: Array) -> tuple[float, float]:
    """The range of the middle 96 %."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [2, 98]).tolist() if known.size else (0.0, 1.0)
    return low, high if high > low else low + 1


def composite(indices: Sequence[int], ranges: Sequence[tuple[float, float]]) -> str:
    channels = list(zip(("red", "green", "blue"), indices, ranges))
    numbers = " ".join(f'{color}Band="{index + 1}"' for color, index, _ in channels)
    contrasts = "".join(
        f"<{color}ContrastEnhancement><minValue>{low}</minValue><maxValue>{high}</maxValue>"
        f"<algorithm>StretchToMinimumMaximum</algorithm></{color}ContrastEnhancement>"
        for color, _, (low, high) in channels
    )
    return _raster("multibandcolor", numbers, contrasts)


def ramp(colors: Sequence[str], low: float, high: float, index: int = 0) -> str:
    items = "".join(
        f'<item value="{value}" label="{value:.3g}" color="{color}" alpha="255"/>'
        for value, color in zip(np.linspace(low, high, len(colors)).tolist(), colors)
    )
    return _raster(
        "singlebandpseudocolor",
        f'band="{index + 1}" classificationMin="{low}" classificationMax="{high}"',
        f'<rastershader><colorrampshader colorRampType="INTERPOLATED" clip="0" '
        f'minimumValue="{low}" maximumValue="{high}">{items}</colorrampshader></rastershader>',
    )


def palette(names: Sequence[str], colors: Sequence[str]) -> str:
    entries = "".join(
        f'<paletteEntry value="{value}" color="{color}" alpha="255" label="{escape(name)}"/>'
        for value, (name, color) in enumerate(zip(names, colors), start=1)
    )
    return _raster("paletted", 'band="1"', f"<colorPalette>{entries}</colorPalette>")


def outlined(color: str) -> str:
    symbol = _symbol("0", style="no", outline_color=color, outline_width="0.6")
    return _document(f'<renderer-v2 type="singleSymbol"><symbols>{symbol}</symbols></renderer-v2>')


def labelled_points() -> str:
    """Each in the colour of its field "color", with its unit beside it."""
    by_field = (
        '<data_defined_properties><Option type="Map"><Option type="Map" name="properties">'
        '<Option type="Map" name="fillColor"><Option type="bool" name="active" value="true"/>'
        '<Option type="QString" name="field" value="color"/>'
        '<Option type="int" name="type" value="2"/>'
        "</Option></Option></Option></data_defined_properties>"
    )
    symbol = _symbol(
        "0", "marker", by_field, size="3.6", outline_color="#ffffff", outline_width="0.5"
    )
    return _document(
        f'<renderer-v2 type="singleSymbol"><symbols>{symbol}</symbols></renderer-v2>'
        '<labeling type="simple"><settings>'
        '<text-style fieldName="unit" fontSize="10" textColor="0,0,0,255">'
        '<text-buffer bufferDraw="1" bufferSize="1" bufferColor="255,255,255,255"/></text-style>'
        '<placement placement="0" dist="2.5"/></settings></labeling>',
        'styleCategories="Symbology|Labeling" labelsEnabled="1"',
    )


def categories(field: str, names: Sequence[str], colors: Sequence[str]) -> str:
    entries = "".join(
        f'<category value="{escape(name)}" label="{escape(name)}" symbol="{k}" render="true"/>'
        for k, name in enumerate(names)
    )
    symbols = "".join(
        _symbol(str(k), color=color, outline_color="#333333", outline_width="0.15")
        for k, color in enumerate(colors)
    )
    return _document(
        f'<renderer-v2 type="categorizedSymbol" attr="{escape(field)}">'
        f"<categories>{entries}</categories><symbols>{symbols}</symbols></renderer-v2>"
    )


def _symbol(name: str, kind: str = "fill", more: str = "", **settings: str) -> str:
    options = "".join(
        f'<Option type="QString" name="{key}" value="{value}"/>' for key, value in settings.items()
    )
    return (
        f'<symbol type="{kind}" name="{name}" alpha="1">'
        f'<layer class="Simple{kind.title()}" enabled="1">'
        f'<Option type="Map">{options}</Option>{more}</layer></symbol>'
    )


def _raster(kind: str, attributes: str, body: str) -> str:
    return _document(
        f'<pipe><rasterrenderer type="{kind}" opacity="1" alphaBand="-1" {attributes}>'
        f"{body}</rasterrenderer></pipe>"
    )


def _document(body: str, scope: str = 'styleCategories="Symbology"') -> str:
    return f'{MARK}\n<qgis version="3.22.0" {scope}>{body}</qgis>\n'


def with_views(style: str, names: Sequence[str], views: Sequence[str]) -> str:
    """QGIS passes over the added element. `loading` puts them in the layer's Styles menu."""
    listed = "".join(
        f'<{VIEW_TAG} name="{escape(name)}">{escape(view)}</{VIEW_TAG}>'
        for name, view in zip(names, views)
    )
    return style.replace("</qgis>", f"{listed}</qgis>") if len(names) > 1 else style
