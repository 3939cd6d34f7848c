"""The default for known colours: as much model as the patches can support.

Linear data gets a matrix and its refinements. A finished photo gets a blend of that
and a polynomial in encoded values, by how well each predicts patches that it was not shown.
"""

from typing import Annotated, NamedTuple

import numpy as np

from uncast._color.encoding import Encoding
from uncast._color.stages import transform_colors
from uncast._color.transform import Transform
from uncast._methods import About
from uncast._patches.fits.ends import bounded_color, bounded_map, darkness
from uncast._patches.fits.fitted import Fitted
from uncast._patches.fits.linear_fit import fit_linear
from uncast._patches.fits.metric import first_gains, has_empty_channel
from uncast._patches.fits.polynomial import Polynomial, fit_polynomials, to_curve

# A curve is fitted only to patches whose lightest has this many times the darkest's light.
_LEAST_RANGE = 3.3
_FEWEST_FOR_A_CURVE, _FEWEST_TO_REFILL = 3, 10
# Patches that are all darker than this would fall between a colour map's first few nodes.
_DARKEST_PHOTO = 0.04
# The well-lit end of a chart may be due a little more than white. Far more is no finished photo.
_BRIGHTEST_REFERENCE = 1.5
# Under this leave-one-out error, a matrix shows that the camera has no rendering to undo.
_EXACT = 0.6
# The two fits share a photo in inverse proportion to this power of their errors.
_PREFERENCE = 4
# Very dark data that the polynomial hardly helps is a sensor's, whatever its encoding is called.
_SLIGHT, _TOO_DARK = 0.25, 1.75


class _Blend(NamedTuple):
    """A finished photo's model, before its ends are bounded."""

    polynomial: Polynomial
    physical: Fitted | None
    share: float  # the polynomial's
    space: Encoding

    def encoded(self, colors: np.ndarray) -> np.ndarray:
        """Return (3, colour) corrected values on sRGB's curve, for (3, colour) linear ones."""
        by_polynomial = self.polynomial.encoded(colors)
        if self.physical is None:
            return by_polynomial
        light = transform_colors(self.physical.transform, self.space, colors.T)
        by_physics = to_curve(light.T.astype("f4"))
        return by_physics + np.float32(self.share) * (by_polynomial - by_physics)

    def fitted(self, measured: np.ndarray, reference: np.ndarray) -> Fitted:
        """Return it as one colour map, given the patches that it was fitted to."""
        color_map = bounded_map(
            self.encoded, measured, reference, self.polynomial.gains, self.space
        )
        rest = f" ({self.share:.0%}) blended with {self.physical.model}" if self.physical else ""
        return Fitted(Transform(color_map=color_map, shoulder=True), "polynomial" + rest)


def auto(
    measured: np.ndarray,
    reference: np.ndarray,
    space: Encoding,
    *,
    tone_curve: Annotated[
        bool,
        About(
            "Allow a tone curve",
            "Undo a camera's contrast and flare if the patches show them. "
            "The correction then suits only this exposure.",
        ),
    ] = True,
) -> Fitted:
    """The model that best predicts patches which it was not shown."""
    (model,) = _models(measured[None], reference[None], space, tone_curve)
    return model.fitted(measured, reference) if isinstance(model, _Blend) else model


def predictions(
    measured: np.ndarray,
    reference: np.ndarray,
    colors: np.ndarray,
    space: Encoding,
    *,
    tone_curve: bool = True,
) -> np.ndarray:
    """Return what `auto` makes of (set, 3) colours, each by a fit to its own set of patches."""
    results = np.empty(colors.shape)
    for number, model in enumerate(_models(measured, reference, space, tone_curve)):
        if isinstance(model, _Blend):
            patches = measured[number], reference[number], model.polynomial.gains, space
            results[number] = bounded_color(model.encoded, *patches, colors[number])
        else:
            results[number] = transform_colors(model.transform, space, colors[number])
    return results


def _models(
    measured: np.ndarray, reference: np.ndarray, space: Encoding, tone_curve: bool
) -> list[Fitted | _Blend]:
    """Choose and fit a model for each set of (set, patch, 3) colours."""
    if measured.shape[1] == 1:
        gains = first_gains(measured, reference, space)
        return [Fitted(Transform(gains=row), "white balance") for row in gains]
    every = range(len(measured))
    photos = [
        n for n in every if tone_curve and _shows_a_rendering(measured[n], reference[n], space)
    ]
    models = _photo_models(measured, reference, space, photos) if photos else {}
    rest = [n for n in every if n not in models]
    fits = fit_linear(measured[rest], reference[rest], space, tone_curve=tone_curve)
    models |= {n: fitted for n, (fitted, _) in zip(rest, fits, strict=True)}
    return [models[n] for n in every]


def _photo_models(
    measured: np.ndarray, reference: np.ndarray, space: Encoding, photos: list[int]
) -> dict[int, Fitted | _Blend]:
    """Return models for the sets that look like finished photos, unless they prove a sensor's."""
    # With an empty channel no gain or matrix can be fitted, but the polynomial can guess it.
    can_refill = measured.shape[1] >= _FEWEST_TO_REFILL
    whole = [n for n in photos if not (can_refill and has_empty_channel(measured[n]))]
    fits = fit_linear(measured[whole], reference[whole], space, tone_curve=True, remainder=False)
    physicals = dict(zip(whole, fits, strict=True))
    polynomials = fit_polynomials(measured[photos], reference[photos], space)
    models: dict[int, Fitted | _Blend] = {}
    for n, polynomial in zip(photos, polynomials, strict=True):
        physical, error = physicals.get(n, (None, np.inf))
        share = 1 / (1 + (polynomial.held_out_errors.mean() / (error + 1e-9)) ** _PREFERENCE)
        if physical and error < _EXACT and "tone curve" not in physical.model:
            models[n] = physical
        elif share >= _SLIGHT or darkness(measured[n], reference[n]).max() <= _TOO_DARK:
            models[n] = _Blend(polynomial, physical, share, space)
    return models


def _shows_a_rendering(measured: np.ndarray, reference: np.ndarray, space: Encoding) -> bool:
    """Whether these are patches of a finished photo, and span enough of its tones."""
    lightness = reference @ space.luminance
    return (
        not space.is_linear
        and len(measured) >= _FEWEST_FOR_A_CURVE
        and _DARKEST_PHOTO <= measured.max() <= 1
        and reference.max() <= _BRIGHTEST_REFERENCE
        and lightness.max() > _LEAST_RANGE * lightness.min()
    )
