"""LithoMix: rock-fraction maps from satellite images and a geological map."""


def classFactory(iface: object) -> object:
    # Imported late, so that lithomix.core works where there is no QGIS.
    from .plugin import Plugin

    return Plugin(iface)
