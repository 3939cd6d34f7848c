"""The table of methods, and the way from a picture to its correction."""

from collections.abc import Callable, Mapping
from typing import Any

from uncast._color.arrays import Array, occupied
from uncast._color.picture import Picture
from uncast._correction.provenance import Step
from uncast._correction.value import Correction
from uncast._match.published import histogram, macenko, reinhard
from uncast._match.reference import Reference
from uncast._match.scene import auto
from uncast._match.stains import stains
from uncast._match.view import Matched, View, nothing_to_measure, reduced
from uncast._methods import choose
from uncast._warnings import collect_warnings, warn

# Each takes the views of an image's frames, and the view of the reference.
METHODS: dict[str, Callable[..., Matched]] = {
    "auto": auto,
    "stains": stains,
    "reinhard": reinhard,
    "macenko": macenko,
    "histogram": histogram,
}
_MOST_FRAMES = 6


def fit(
    picture: Picture,
    reference: Reference,
    method: str,
    mask: Array | None,
    options: Mapping[str, Any],
) -> Correction:
    """Match a picture to the reference. Warnings are raised, and kept with the correction."""
    match = choose(METHODS, method, options)
    with collect_warnings() as messages:
        transform, report = match(views_of(picture, mask), reference.view(picture.codec.encoding))
    for message in messages:
        warn(message)
    correction = Correction(
        transform, picture.codec, method, warnings=tuple(messages), match_report=report
    )
    action = "matched to a reference image"
    return correction._made_by(
        Step.of(action, method, METHODS[method], options, reference=reference.name)
    )


def views_of(picture: Picture, mask: Array | None) -> list[View]:
    """Return a view of the picture, or of a few frames that are spread over its stack."""
    marked = occupied(mask)[0] if mask is not None and mask.ndim > 2 else None
    frames = picture.some_frames(_MOST_FRAMES, marked) if marked is None or len(marked) else []
    views = [View.of(*reduced(picture, mask, frame)) for frame in frames]
    views = [view for view in views if view.measurable.any()]
    if not views:
        raise nothing_to_measure("image", "mask")
    return views
