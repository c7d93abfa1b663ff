"""The colours in which the user's map draws its units."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFields,
    QgsRenderContext,
    QgsSymbol,
    QgsSymbolLayer,
    QgsVectorLayer,
)

from .unit_field import styled_field


class UnitColors:
    """Made on the layer's own thread, and then safe on any."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self.field = styled_field(layer)
        self._renderer = layer.renderer().clone()
        scopes = QgsExpressionContextUtils.globalProjectLayerScopes(layer)
        self._context = QgsRenderContext()
        self._context.setExpressionContext(QgsExpressionContext(scopes))

    def of(self, examples: Mapping[str, QgsFeature], fields: QgsFields) -> dict[str, str]:
        """From one feature of each unit. Nothing, where the style does not tell them apart."""
        colors = {}
        self._renderer.startRender(self._context, fields)
        try:
            for name, feature in examples.items():
                self._context.expressionContext().setFeature(feature)
                symbols = self._renderer.originalSymbolsForFeature(feature, self._context)
                if symbols:
                    colors[name] = self._color(symbols[0])
        finally:
            self._renderer.stopRender(self._context)
        return colors if len(set(colors.values())) > 1 else {}

    def _color(self, symbol: QgsSymbol) -> str:
        color = symbol.color()
        if symbol.symbolLayerCount():
            color, _ = (
                symbol.symbolLayer(0)
                .dataDefinedProperties()
                .valueAsColor(
                    QgsSymbolLayer.Property.PropertyFillColor,
                    self._context.expressionContext(),
                    color,
                )
            )
        return str(color.name())
