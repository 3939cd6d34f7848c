"""The white balance that a camera chose for a raw file, as a correction."""

import numpy as np

from uncast._color.codec import Codec
from uncast._color.encoding import LINEAR
from uncast._color.spaces import unit
from uncast._color.transform import Transform, neutralizing_gains
from uncast._correction.provenance import Step
from uncast._correction.value import Correction
from uncast._files.model.origin import RawDetails


def as_shot_correction(details: RawDetails) -> Correction | None:
    """Return the correction that balances a raw file as its camera did."""
    if details.as_shot_matrix:
        matrix, space = np.reshape(details.as_shot_matrix, (3, 3)), LINEAR
        light, transform = unit(np.linalg.solve(matrix, np.ones(3))), Transform(matrix=matrix)
    elif details.camera and details.as_shot_gains:
        light, space = 1 / np.array(details.as_shot_gains), details.camera
        light /= np.linalg.norm(light)
        transform = Transform(gains=neutralizing_gains(light, space.luminance))
    else:
        return None
    correction = Correction(transform, Codec.of(np.uint16, space), "as_shot", tuple(light.tolist()))
    return correction._made_by(Step.of("white-balanced as the camera recorded"))
