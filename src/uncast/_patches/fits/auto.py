"""The default for known colours: as much model as the patches can support.

Linear data gets a matrix and its refinements. A finished photo gets a blend of that
and a polynomial in encoded values, by how well each predicts patches that it was not shown.
"""

from typing import Annotated

import numpy as np

from uncast._color.encoding import Encoding
from uncast._color.transform import Transform
from uncast._kernels.plan import transform_colors
from uncast._methods import About
from uncast._patches.fits.ends import bounded_map, darkness
from uncast._patches.fits.fitted import Fitted
from uncast._patches.fits.linear_fit import fit_linear
from uncast._patches.fits.metric import first_gains, has_empty_channel
from uncast._patches.fits.polynomial import fit_polynomial, to_curve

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
    if len(measured) == 1:
        return Fitted(Transform(gains=first_gains(measured, reference, space)), "white balance")
    if not (tone_curve and _shows_a_rendering(measured, reference, space)):
        return fit_linear(measured, reference, space, tone_curve=tone_curve)[0]
    if len(measured) >= _FEWEST_TO_REFILL and has_empty_channel(measured):
        # No gain or matrix can be fitted, but the polynomial can guess it from the other two.
        alone = fit_polynomial(measured, reference, space)
        color_map = bounded_map(alone.encoded, measured, reference, alone.gains, space)
        return Fitted(Transform(color_map=color_map, shoulder=True), "polynomial")
    physical, error = fit_linear(measured, reference, space, tone_curve=True, remainder=False)
    if error < _EXACT and "tone curve" not in physical.model:
        return physical
    polynomial = fit_polynomial(measured, reference, space)
    share = 1 / (1 + (polynomial.held_out_errors.mean() / (error + 1e-9)) ** _PREFERENCE)
    if share < _SLIGHT and darkness(measured, reference).max() > _TOO_DARK:
        return fit_linear(measured, reference, space, tone_curve=True)[0]

    def blend(colors: np.ndarray) -> np.ndarray:
        by_physics = to_curve(transform_colors(physical.transform, space, colors.T).T.astype("f4"))
        return by_physics + np.float32(share) * (polynomial.encoded(colors) - by_physics)

    color_map = bounded_map(blend, measured, reference, polynomial.gains, space)
    model = f"polynomial ({share:.0%}) blended with {physical.model}"
    return Fitted(Transform(color_map=color_map, shoulder=True), model)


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
