"""The image that others are matched to."""

import math
from dataclasses import dataclass, field

import numpy as np

from uncast._color.arrays import Array, occupied
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture
from uncast._match.view import Memo, View, nothing_to_measure, reduced


@dataclass(frozen=True, eq=False)
class Reference:
    """A small copy of a reference, which is analysed once however many images are matched to it.

    The three fields are all that there is to store: `of` makes the same again from them.
    """

    picture: Picture
    mask: np.ndarray | None
    name: str | None = None  # for the provenance, such as a file's name
    _memo: Memo = field(default_factory=Memo, init=False, repr=False)

    @classmethod
    def of(
        cls, picture: Picture, mask: Array | None = None, name: str | None = None
    ) -> "Reference":
        """Reduce a picture, or a stack's first frame that has any of the mask."""
        marked = occupied(mask)[0] if mask is not None and mask.ndim > 2 else np.empty(0, int)
        number = marked[0] if len(marked) and math.prod(picture.stack_shape) > 1 else 0
        frame = tuple(map(int, np.unravel_index(number, picture.stack_shape)))
        reference = cls(*reduced(picture, mask, frame), name)
        if not reference.view(picture.codec.encoding).measurable.any():
            raise nothing_to_measure("reference", "reference_mask")
        return reference

    def view(self, space: Encoding) -> View:
        """Return its colours as an image in ``space`` should have them once it is corrected."""
        space = space.balanced
        return self._memo.get(space, lambda: View.of(self.picture, self.mask, space))
