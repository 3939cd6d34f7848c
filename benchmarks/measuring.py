"""How often a measured colour lies within its stated error, and how wide that error is.

The error's constants were chosen on the ``tuning`` part. The manual reports the ``scoring`` part,
which has other cameras, photos and surfaces.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import colour
import numpy as np
from skimage.color import deltaE_ciede2000

import uncast
from benchmarks import chart_scenes, datasets
from benchmarks.common import publish
from uncast._color.encoding import SRGB
from uncast._color.spaces import to_lab

# Photos of charts under ``DATA``, with the reference of each. No camera is in both parts.
PHOTOS = {
    "tuning": {
        "charts/booth_*": "colorchecker24",
        "charts/field/dark_backdrop.png": "colorchecker24",
        "charts/field/moving_[137].jpg": "colorchecker24",
        "charts/field/spyder.jpg": "spydercheckr24",
        "charts/field/underwater.jpg": "colorchecker24",
        "photos/nus_*.png": "colorchecker24",
    },
    "scoring": {
        "charts/passport.jpg": "colorchecker24",
        "charts/field/leaf_over_greys.png": "colorchecker24",
        "charts/field/pale_greys.jpg": "colorchecker24",
        "charts/field/several.jpg": "colorchecker24",
        "charts/phone_*": "colorchecker24",
        "formats/raw/passport.dng": "colorchecker24",
    },
}
SERIES = {"charts/series/*": "spydercheckr24"}
LIGHTS = ("D65", "A", "FL2", "D50", "FL11", "LED-B3")
HIDDEN_AT_ONCE = 4
_CHART = uncast.Chart(np.array([[0, 0], [0, 60], [40, 60], [40, 0]]) - 0.5)


class Trial(NamedTuple):
    """A correction, and colours that it was not fitted on."""

    correction: uncast.Correction
    stored: np.ndarray  # (N, 3), as the camera gave them
    truth: np.ndarray  # (N, 3) CIELAB (D65)


def hidden_patches(photos: dict[str, str]) -> Iterator[Trial]:
    """Yield real photos' charts, fitted without a few patches until each has been hidden once."""
    random = np.random.default_rng(0)
    for pattern, reference in photos.items():
        for path in sorted(datasets.DATA.glob(pattern)):
            file = uncast.io.read(path)
            image, encoding = np.asarray(file.pixels), file.encoding
            chart = uncast.find_chart(image, reference, encoding=encoding)
            fit = partial(uncast.fit_patches, image, chart, reference, encoding=encoding)
            whole = fit()
            report, codec = whole.report, whole._codec
            stored, truth = codec.encode(report.measured), to_lab(report.reference, report._space)
            # A patch that is covered or glaring is not of its stated colour.
            sound = random.permutation(np.flatnonzero(report._scored))
            for hidden in np.array_split(sound, -(-len(sound) // HIDDEN_AT_ONCE)):
                yield Trial(fit(exclude=(hidden + 1).tolist()), stored[hidden], truth[hidden])


def _fit(patches: np.ndarray, reference: object, **options: object) -> uncast.Correction:
    """Fit on a picture of 24 patches."""
    picture = patches.reshape(4, 6, 3).repeat(10, axis=0).repeat(10, axis=1)
    return uncast.fit_patches(picture, _CHART, reference, **options)


def surfaces(
    part: str,
    *,
    finished: bool = False,
    exact: bool = False,
    method: str = "auto",
    others: np.ndarray | None = None,
) -> Iterator[Trial]:
    """Yield half of the 190 reflectances, or ``others``, through half of the 52 cameras.

    With ``exact`` the chart's true colours are known and there is no noise. Otherwise its maker's
    values are used. A ``finished`` photo is rendered to sRGB, with a cast and a tone curve.
    """
    random, is_scoring = np.random.default_rng(0), part == "scoring"
    others = datasets.reflectances()[is_scoring::2] if others is None else others
    spectra = np.vstack([datasets.chart_reflectances(), others])
    truth = datasets.photograph(
        spectra, datasets.light_spectrum("D65"), datasets.srgb_sensitivities()
    )
    for number, camera in enumerate(np.array_split(datasets.cameras(), 2)[is_scoring]):
        for light in LIGHTS[number % 3 :: 3]:
            raw = datasets.photograph(spectra, datasets.light_spectrum(light), camera)
            if not exact:
                raw = raw * random.normal(1, 0.005, raw.shape)
            if finished:
                matrix = np.linalg.lstsq(raw[:24], truth[:24], rcond=None)[0]
                rendered = chart_scenes.simulated_camera(part, random)(raw @ matrix)
                stored, encoding = np.rint(255 * rendered).astype(np.uint8), "srgb"
            else:
                stored, encoding = 0.8 * raw / raw.max(), "linear"
            with suppress(ValueError):  # a refused fit measures nothing
                reference = truth[:24] if exact else "colorchecker24"
                correction = _fit(stored[:24], reference, method=method, encoding=encoding)
                yield Trial(correction, stored[24:], to_lab(truth[24:], SRGB))


def varied_reflectances() -> np.ndarray:
    """Return the 99 samples of CIE 224, which were chosen for the variety of their spectra."""
    samples = colour.quality.cfi2017.load_TCS_CIE2017(colour.SpectralShape(380, 780, 5))
    return samples[datasets.WAVELENGTHS].T


def everyday_photos(part: str, camera: Callable[..., object], worn: float) -> Iterator[Trial]:
    """Yield the colours of everyday photos beside a chart, both through a camera's rendering."""
    for shot in chart_scenes.shots(part, camera, "As shot", 60, worn):
        with suppress(ValueError):
            truth = to_lab(SRGB.decode(shot.truth / 255), SRGB)
            yield Trial(_fit(shot.patches, "colorchecker24"), shot.scene, truth)


def kinds(part: str) -> dict[str, Iterator[Trial]]:
    """Return the trials of each kind of data."""
    trials = {
        "Hidden patches, photos": hidden_patches(PHOTOS[part]),
        "Surfaces, raw": surfaces(part),
        "Surfaces, raw, perfect chart": surfaces(part, exact=True),
        "Surfaces, finished": surfaces(part, finished=True),
        "Surfaces, finished, `least_squares`": surfaces(
            part, finished=True, method="least_squares"
        ),
        "Everyday colours, finished": everyday_photos(part, chart_scenes.real_camera, 0),
        "Everyday colours, worn chart": everyday_photos(part, chart_scenes.simulated_camera, 0.04),
    }
    if part == "tuning":
        return trials
    return {
        "Hidden patches, one series": hidden_patches(SERIES),
        **trials,
        "Varied spectra, raw": surfaces(part, others=varied_reflectances()),
    }


def outcome(trial: Trial) -> np.ndarray:
    """Return three rows: each colour's actual error, its stated one, and whether it is flagged."""
    labels = np.arange(1, len(trial.stored) + 1)[None]
    table = uncast.measure_colors(trial.stored[None], labels, trial.correction)
    actual = deltaE_ciede2000(np.column_stack([table[key] for key in "Lab"]), trial.truth)
    return np.array([actual, table["error"], table["flags"] != ""])


def figures(trials: Iterator[Trial]) -> list[object]:
    """Return the cells of one row. A flagged colour counts as any other."""
    actual, stated, flagged = np.hstack([outcome(trial) for trial in trials])
    within = np.mean(actual <= stated)
    return [
        actual.mean(),
        np.nanmean(stated) / actual.mean(),
        f"{within:.0%}",
        f"{flagged.mean():.0%}",
    ]


def main() -> None:
    rows = [[name, *figures(trials)] for name, trials in kinds("scoring").items()]
    heads = ["Colours", "Actual ΔE2000", "`error` ÷ actual", "Within `error`", "Flagged"]
    publish("measuring.md", "coverage", heads, rows)
