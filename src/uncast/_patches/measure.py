"""The colour of each patch, and whether it can be believed."""

from dataclasses import dataclass, replace

import numpy as np

from uncast._chart.grid import MIDDLE, Chart
from uncast._color.arrays import Array, centers, occupied, take
from uncast._color.codec import Codec
from uncast._color.picture import Picture, marks_in, whole_labels

NOT_MARKED, EXCLUDED, COVERED = "not marked", "excluded", "covered"
_PROBES_ACROSS = 24
_MOST_LABELS = 10_000
_MOST_CLIPPED = 0.2
# (side, probe, 2) places on the frame around a patch, in patches from its centre.
_ON_FRAME = np.array(
    [
        [np.roll([side, along], axis) for along in (-0.2, 0, 0.2)]
        for side in (-0.5, 0.5)
        for axis in (0, 1)
    ]
)


@dataclass
class Measurement:
    """The patches as an image shows them."""

    colors: np.ndarray  # (patch, 3) linear; NaN where there is none
    left_out: list[str]  # why each cannot be used; empty if it can
    places: np.ndarray  # (patch, 2)
    frameless: np.ndarray | None = None  # on a chart: whose colour runs on over the frame

    @property
    def used(self) -> np.ndarray:
        return np.array([not reason for reason in self.left_out])


def robust_mean(colors: np.ndarray) -> np.ndarray:
    """Average (..., pixel, 3) colours, but none far from the median: dust, glints, stray edges."""
    planes = np.ascontiguousarray(colors.swapaxes(-1, -2))
    distances = np.sqrt(np.square(planes - _median(planes)).sum(axis=-2, keepdims=True))
    near = distances <= 3 * _median(distances)
    return (planes * near).sum(axis=-1) / near.sum(axis=-1)


def _median(values: np.ndarray) -> np.ndarray:
    """Return the median along the last axis, which is kept. Sorting is quicker than np.median."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., [(count - 1) // 2]] + ordered[..., [count // 2]]) / 2


def _judge(colors: np.ndarray, marked: int, codec: Codec) -> tuple[np.ndarray, str]:
    """Return a patch's colour from its usable pixels, and any reason not to believe it."""
    if len(colors) < max(1, 0.25 * marked):
        return np.full(3, np.nan), "no usable pixels"
    clipped = codec.clipped(colors)
    if clipped.mean() > _MOST_CLIPPED:
        return robust_mean(colors), "clipped"
    return robust_mean(colors[~clipped]), ""


def measure(picture: Picture, patches: Chart | Array, mask: Array | None = None) -> Measurement:
    """Measure a chart's patches, or the regions of a label image, where ``mask`` is true."""
    if mask is not None:
        hidden = np.broadcast_to((mask == 0)[..., None], picture.array.shape)
        masked = hidden if picture.masked is None else hidden | picture.masked
        picture = replace(picture, masked=masked)
    if isinstance(patches, Chart):
        return _measure_chart(picture, patches)
    return _measure_labels(picture, picture.check_marks(patches, "patches"))


def _measure_labels(picture: Picture, labels: Array) -> Measurement:
    from scipy import ndimage

    frame_numbers, rows, columns = occupied(labels)
    if not len(rows):
        raise ValueError("No patch is marked: the labels are all 0. Mark at least one.")
    rows, columns = rows[centers(len(rows), 1024)], columns[centers(len(columns), 1024)]
    seen: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {}
    for frame in picture.some_frames(24, frame_numbers if labels.ndim > 2 else None):
        marks = whole_labels(take(marks_in(labels, frame), (), rows, columns), "patches")
        if marks.max() > _MOST_LABELS:
            raise ValueError(f"A patch is labelled {marks.max()}. Number the patches from 1.")
        for index, box in enumerate(ndimage.find_objects(marks.astype(np.int32))):
            if box is not None:
                down, across = (side.start + centers(side.stop - side.start, 96) for side in box)
                inside = marks[np.ix_(down, across)] == index + 1
                colors, present = picture.read(frame, rows[down], columns[across])
                where = np.nonzero(inside)
                places = np.column_stack([rows[down][where[0]], columns[across][where[1]]])
                seen.setdefault(index, []).append((colors[inside & present], places))
    count = max(seen) + 1
    result = Measurement(np.full((count, 3), np.nan), [NOT_MARKED] * count, np.zeros((count, 2)))
    for index, parts in seen.items():
        colors, places = (np.concatenate(part) for part in zip(*parts, strict=True))
        result.colors[index], result.left_out[index] = _judge(colors, len(places), picture.codec)
        result.places[index] = places.sum(axis=0) / max(len(places), 1)
    return result


def _measure_chart(picture: Picture, chart: Chart) -> Measurement:
    if chart.shape is not None and tuple(chart.shape[:2]) != picture.size:
        raise ValueError(
            f"The chart was placed on an image of {chart.shape[:2]} pixels, but this one has "
            f"{picture.size}. Find the chart on this image."
        )
    steps = (np.indices((_PROBES_ACROSS,) * 2).reshape(2, -1).T + 0.5) / _PROBES_ACROSS - 0.5
    probes = np.rint(chart._places(MIDDLE * steps)).astype(int)
    one_frame = chart.frame and len(chart.frame) == len(picture.stack_shape)
    frames = [chart.frame] if one_frame else picture.some_frames(8)
    readings = [picture.read_points(frame, probes) for frame in frames]
    colors, present = (np.stack(parts, axis=2) for parts in zip(*readings, strict=True))
    # Most patches have no missing or clipped pixel, and those are averaged all at once.
    means, left_out = robust_mean(colors.reshape(len(colors), -1, 3)), [""] * len(colors)
    for index in np.flatnonzero((~present | picture.codec.clipped(colors)).any(axis=(1, 2))):
        usable = colors[index][present[index]]
        means[index], left_out[index] = _judge(usable, present[index].size, picture.codec)
        # Pixels that are masked or missing say nothing of whether the rest is even.
        colors[index][~present[index]] = np.nan_to_num(means[index])
    for index in np.flatnonzero(_is_uneven(colors, means)):
        left_out[index] = left_out[index] or "glaring or partly covered"
    around = np.rint(chart._places(_ON_FRAME.reshape(-1, 2))).astype(int)
    sides = picture.read_points(frames[0], around)[0].reshape(-1, *_ON_FRAME.shape[:2], 3)
    return Measurement(means, left_out, chart.centers, _is_frameless(sides.mean(axis=2), means))


def _is_frameless(sides: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Find patches whose colour runs on, as a leaf's does, over their (patch, 4, 3) sides."""
    sides, means = np.cbrt(sides), np.cbrt(means)
    to_frame = np.linalg.norm(sides - np.median(sides, axis=(0, 1)), axis=-1)
    to_patch = np.linalg.norm(sides - means[:, None], axis=-1)
    frameless = (to_patch < 0.5 * to_frame).sum(axis=1) >= 2
    # Some charts have no frame, and a small chart's is blurred away.
    return frameless & (frameless.mean() < 0.5)


def _is_uneven(colors: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Find patches whose ninths disagree far more than the other patches' do."""
    third = _PROBES_ACROSS // 3
    ninths = colors.reshape(len(colors), 3, third, 3, third, -1, 3).mean(axis=(2, 4, 5))
    white = np.nan_to_num(means).max() + 1e-30
    lightness = np.cbrt(np.maximum(ninths.reshape(-1, 9, 3), 0) / white + 0.01)
    deviation = np.abs(lightness - np.median(lightness, axis=1, keepdims=True)).max(axis=2)
    # One or two odd ninths are within what the robust mean ignores.
    third_worst = np.sort(deviation, axis=1)[:, -3]
    return third_worst > max(0.04, 5 * np.median(third_worst))
