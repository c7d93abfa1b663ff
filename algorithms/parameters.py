"""Parameters with their help, in one line each, and those that many tools share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

# "kind" ends the name of a QgsProcessingParameter class. Most other keys are that class's
# arguments.
Parameter = dict[str, Any]

# Models hold these by number: only append.
MEASURES = ("Spectral angle", "Euclidean distance", "Correlation", "Feature fit")
SENSORS = (
    "ASTER",
    "Landsat 4 TM",
    "Landsat 5 TM",
    "Landsat 7 ETM+",
    "Landsat 8 OLI",
    "Landsat 9 OLI",
    "Sentinel-2A MSI",
    "Sentinel-2B MSI",
    "Hyperion",
    "EMIT",
    "EnMAP",
    "PRISMA",
    *(f"Landsat {number} MSS" for number in range(1, 6)),
)


def _made(kind: str, name: str, label: str, help_text: str, **settings: Any) -> Parameter:
    return {"kind": kind, "name": name, "description": label, "help": help_text, **settings}


def advanced(*parameters: Parameter) -> list[Parameter]:
    return [{**parameter, "advanced": True} for parameter in parameters]


def raster(name: str, label: str, help_text: str, optional: bool = False) -> Parameter:
    return _made("RasterLayer", name, label, help_text, optional=optional)


def rasters(name: str, label: str, help_text: str, optional: bool = False) -> Parameter:
    return _made(
        "MultipleLayers", name, label, help_text, layerType="TypeRaster", optional=optional
    )


def file(name: str, label: str, help_text: str, optional: bool = False) -> Parameter:
    return _made("File", name, label, help_text, optional=optional)


def spectra(name: str, label: str, help_text: str, optional: bool = False) -> Parameter:
    return _made("FeatureSource", name, label, help_text, types=["TypeVector"], optional=optional)


def shapes(name: str, label: str, help_text: str) -> Parameter:
    types = ["TypeVectorPolygon", "TypeVectorPoint"]
    return _made("FeatureSource", name, label, help_text, types=types)


def field(name: str, label: str, help_text: str, layer: str, optional: bool = False) -> Parameter:
    return _made("Field", name, label, help_text, parentLayerParameterName=layer, optional=optional)


def choice(
    name: str, label: str, help_text: str, options: Sequence[str], several: list[int] | None = None
) -> Parameter:
    """Options are only ever appended: models hold their numbers. `several` is a default set."""
    return _made(
        "Enum",
        name,
        label,
        help_text,
        options=list(options),
        allowMultiple=several is not None,
        defaultValue=0 if several is None else several or None,
        optional=several == [],
    )


def number(
    name: str,
    label: str,
    help_text: str,
    limits: tuple[float, float],
    default: float | None = None,
    whole: bool = False,
) -> Parameter:
    """With no default it may be left unset."""
    return _made(
        "Number",
        name,
        label,
        help_text,
        type="Integer" if whole else "Double",
        defaultValue=default,
        optional=default is None,
        minValue=limits[0],
        maxValue=limits[1],
    )


def text(name: str, label: str, help_text: str) -> Parameter:
    return _made("String", name, label, help_text, optional=True)


def flag(name: str, label: str, help_text: str, default: bool = False) -> Parameter:
    return _made("Boolean", name, label, help_text, defaultValue=default)


def _output(
    kind: str, name: str, label: str, help_text: str, usual: bool, **more: Any
) -> Parameter:
    """Only OUTPUT is required. A `usual` output is made unless the user skips it."""
    required = name == "OUTPUT"
    return _made(
        kind,
        name,
        label,
        help_text,
        optional=not required,
        createByDefault=required or usual,
        **more,
    )


def raster_output(name: str, label: str, help_text: str, usual: bool = False) -> Parameter:
    return _output("RasterDestination", name, label, help_text, usual)


def table_output(name: str, label: str, help_text: str, usual: bool = False) -> Parameter:
    return _output("FeatureSink", name, label, help_text, usual, type="TypeVector")


def file_output(
    name: str, label: str, help_text: str, kinds: str, usual: bool = False
) -> Parameter:
    return _output("FileDestination", name, label, help_text, usual, fileFilter=kinds)


def layer_output(name: str, label: str, help_text: str) -> Parameter:
    return _output("FeatureSink", name, label, help_text, False, type="TypeVectorAnyGeometry")


def folder_output(name: str, label: str, help_text: str) -> Parameter:
    return _output("FolderDestination", name, label, help_text, False)


def report(usual: bool = False) -> list[Parameter]:
    page = file_output(
        "REPORT",
        "Report",
        "One HTML file that explains the result, and prints well.",
        "HTML files (*.html)",
        usual,
    )
    figures = table_output(
        "REPORT_TABLE", "Report figures", "Every number in the report's tables, one per row."
    )
    return [page, *advanced(figures)]


def image(help_text: str = "A multiband image, as DN, radiance or reflectance.") -> Parameter:
    return raster("INPUT", "Image", help_text)


def mask() -> Parameter:
    return raster("MASK", "Mask", "Only pixels where this raster is not zero are used.", True)


def bands() -> Parameter:
    return text("BANDS", "Bands", "Numbers, ranges or names, as in 1-9, ETM+ B7. Empty means all.")


def extent() -> Parameter:
    return _made("Extent", "EXTENT", "Extent", "Empty means the whole image.", optional=True)


def resolution(help_text: str) -> Parameter:
    return number("RESOLUTION", "Pixel size (m)", help_text, (0, 1e6))


def units(field_optional: bool = False) -> list[Parameter]:
    return [
        shapes("UNITS", "Geological map", "Polygons, or points for field samples, in any CRS."),
        field("FIELD", "Unit field", "The field that names each unit.", "UNITS", field_optional),
    ]


def inset(default: int) -> Parameter:
    help_text = "Pixels this near a contact are left out. A unit too thin for it keeps them."
    return number("INSET", "Inset from contacts (pixels)", help_text, (0, 100), default, True)


def endmembers() -> Parameter:
    help_text = "A spectra table, such as Endmembers from polygons makes, or a CSV file."
    return spectra("ENDMEMBERS", "Endmembers", help_text)


def library() -> Parameter:
    help_text = "A spectra table or a library file. Empty means the bundled USGS minerals."
    return spectra("LIBRARY", "Library", help_text, optional=True)


def library_filter() -> Parameter:
    return text("FILTER", "Only these", "Names parted by commas, as in: kaolinite, alunite.")


def wavelength_range(help_text: str) -> Parameter:
    return text("RANGE", "Wavelength range (nm)", f"As in 2000,2400. {help_text}")


def saturation() -> Parameter:
    help_text = "Empty means the top of the camera's scale, such as 4095, if any pixel reaches it."
    return number("SATURATION", "Saturated value", help_text, (0, 1e12))


def weighting() -> Parameter:
    return choice(
        "WEIGHTING",
        "Band weighting",
        "Within-unit covariance trusts the bands that vary least within units, and makes the "
        "result the same for DN and radiance. Spectra that have none are not weighted.",
        ["Within-unit covariance", "None", "Band deviation", "Image noise"],
    )


def incidence() -> Parameter:
    help_text = "For intimate mixing, in degrees. Empty means the sun's zenith angle, or else 30."
    return number("INCIDENCE", "Angle of incidence", help_text, (0, 89))


def sensor(help_text: str, none: str, first: str = "") -> Parameter:
    """Option 0 is `first`, or else no sensor, labelled `none`."""
    options = [first or none, *(name for name in SENSORS if name != first)]
    return choice("SENSOR", "Sensor", help_text, options)


def sun() -> list[Parameter]:
    help_text = "In degrees. Empty means the value that came with the image."
    return [
        number("SUN_ELEVATION", "Sun elevation", help_text, (-90, 90)),
        number("SUN_AZIMUTH", "Sun azimuth (clockwise from north)", help_text, (-180, 360)),
    ]
