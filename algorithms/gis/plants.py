"""A quick look for the plants that mineral tools would take for minerals."""

from __future__ import annotations

from ...core.bands import DN, RADIANCE
from ...core.errors import InputError
from ...core.spectra.cover import USUAL_THRESHOLDS, Cover, fit_cover_tests
from .image import Image
from .log import Log

_MOST_PLANTS = 0.1


def warn_of_plants(image: Image, log: Log) -> None:
    """Silent where the bands cannot give a true NDVI."""
    try:
        test = fit_cover_tests(image.bands, {Cover.VEGETATION: USUAL_THRESHOLDS[Cover.VEGETATION]})
    except InputError:
        return
    used = sorted(test.regions.values())
    if any(image.bands[k].quantity in (DN, RADIANCE) for k in used):
        return
    values = image.select(used).glimpse()
    green = test.apply({name: values[used.index(k)] for name, k in test.regions.items()})
    share = green[Cover.VEGETATION].sum() / max(values.shape[1], 1)
    if share > _MOST_PLANTS:
        log.warn(
            f"About {share:.0%} of the image is green plants, which can pass for minerals. Run "
            "Mask cover, and give its result as the mask."
        )
