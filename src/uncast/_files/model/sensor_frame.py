"""What belongs to a sensor, such as a blank or a dark frame, follows it in any orientation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from uncast._color.arrays import Array
from uncast._files.model.image_file import ImageFile
from uncast._files.model.turning import turned, turned_correction

if TYPE_CHECKING:
    from uncast._correction.value import Correction


def for_image(correction: Correction, image: ImageFile) -> Correction:
    """Return the correction turned to an image's upright frame, if it was made from a sensor's."""
    return turned_correction(correction, image.origin.orientation)


def pixels_turned_to(image: ImageFile, orientation: int | None) -> Array:
    """Return the pixels as they would lie if the file had another orientation."""
    own = image.origin.orientation
    if not own or not orientation or own == orientation:
        return image.pixels
    row_axis = image.metadata.get("axes", "YX").index("Y")
    return turned(image.pixels, own, orientation, row_axis)
