"""The white balance that a camera chose for a raw file, as a correction."""

import numpy as np

from uncast._color.codec import Codec
from uncast._color.transform import Transform, neutralizing_gains
from uncast._correction.provenance import Step
from uncast._correction.value import Correction
from uncast._files.model.origin import RawDetails


def as_shot_correction(details: RawDetails) -> Correction | None:
    """Return the correction that balances a raw file as its camera did."""
    if not (details.camera and details.as_shot_gains):
        return None
    light = 1 / np.array(details.as_shot_gains)
    light /= np.linalg.norm(light)
    transform = Transform(gains=neutralizing_gains(light, details.camera.luminance))
    codec = Codec.of(np.uint16, details.camera)
    correction = Correction(transform, codec, "as_shot", tuple(light.tolist()))
    return correction._made_by(Step.of("white-balanced as the camera recorded"))
