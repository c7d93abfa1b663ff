"""MESMA beside the mesma package: do they agree, and how fast is each?"""

import contextlib
import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from lithomix.core.synthetic.rocks import MEANS
from lithomix.core.unmixing.mesma import fit_mesma
from mesma.core.mesma import MesmaCore, MesmaModels
from printing import table
from speed import best_times
from threadpoolctl import threadpool_limits

UNIT_OF = np.repeat(np.arange(7), 2)


def scene(count):
    """Two spectra for each Mongolian unit, and shaded mixtures of them with noise."""
    random = np.random.default_rng(0)
    spectra = np.repeat(MEANS[:, :15], 2, axis=0) / 300 * random.uniform(0.9, 1.1, (14, 15))
    pixels = 0.9 * random.dirichlet(np.full(14, 0.15), count) @ spectra
    pixels += random.normal(0, 0.002, pixels.shape)
    return spectra, np.ascontiguousarray(pixels.T, np.float32)


def their_models():
    models = MesmaModels()
    models.setup(UNIT_OF.astype(str))
    return models


def theirs(models, spectra, pixels):
    library, image = spectra.T.astype(np.float32), pixels.reshape(15, 200, -1)
    with contextlib.redirect_stdout(io.StringIO()):
        return MesmaCore(n_cores=2).execute(
            image, library, models.return_look_up_table(), models.em_per_class
        )


def on_two_threads(apply, pixels):
    with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
        return list(pool.map(apply, np.array_split(pixels, 8, axis=1)))


def agreement(*_):
    spectra, pixels = scene(20_000)
    chosen, fractions, *_ = theirs(their_models(), spectra, pixels)
    ours = fit_mesma(spectra, UNIT_OF, 2).apply(pixels)
    same = (np.maximum(ours.spectra, 0) == chosen.reshape(7, -1) + 1).all(axis=0)
    gap = np.abs(np.nan_to_num(ours.fractions) - fractions.reshape(8, -1))[:, same].max()
    table(
        ["Same spectra chosen", "Largest difference there"], [[f"{same.mean():.2%}", f"{gap:.0e}"]]
    )


def speed(*_):
    (spectra, pixels), models = scene(400_000), their_models()
    models.select_level(state=False, level=2)
    models.select_level(state=True, level=4)
    for unit in range(7):
        models.select_class(state=True, index=unit, level=4)
    peer = 0.04 / best_times(lambda: theirs(models, spectra, pixels[:, :40_000]))[0][0]
    model = fit_mesma(spectra, UNIT_OF, 3)
    own = 0.4 / best_times(lambda: on_two_threads(model.apply, pixels))[0][0]
    name = f"378 models against their {models.total()}"
    table(
        ["Million pixels/s", "LithoMix", "Peer", "Ratio"],
        [[name, own, peer, f"{own / peer:.0f} x"]],
    )


PARTS = (agreement, speed)
