"""A file's resolution, and the pixel size that it stands for."""

from collections.abc import Sequence

import numpy as np

from uncast._files.model.image_file import ImageFile

MICROMETERS_PER_INCH = 25_400


def pixel_size_of(resolution: Sequence[float], unit: float = MICROMETERS_PER_INCH) -> dict:
    """Return metadata for a resolution in pixels per ``unit`` micrometres."""
    across, down = resolution
    # Programs that know no resolution write 1 pixel per inch.
    is_made_up = unit == MICROMETERS_PER_INCH and across == down == 1
    if is_made_up or not (0 < across < np.inf and 0 < down < np.inf):
        return {}
    return {"pixel_size": {"X": unit / float(across), "Y": unit / float(down)}}


def dpi_of(image: ImageFile) -> tuple[float, ...] | None:
    """Return the pixels per inch across and down, if the pixel size is known."""
    size = image.metadata.get("pixel_size")
    return size and tuple(round(MICROMETERS_PER_INCH / size[axis], 6) for axis in "XY")
