"""The network that looks at a thumbnail and says which cast it has, if any."""

from typing import Any, NamedTuple

import numpy as np

from uncast._photo.casts import AXES, TO_SENSOR, Values

SIDE = 48
# The network is shown a photo whose highlights reach at least this share of white.
DIMMEST_HIGHLIGHTS = 0.5
# Brings a pixel's warmth, greenness and log-lightness to a like spread.
_SCALES = np.array([2, 4, 0.5], np.float32)
_TO_OPPONENT = np.vstack([AXES, np.full(3, 1 / 3, np.float32)]) * _SCALES[:, None]
_VOTES = 8
_SECOND_LOOKS = 2


class Judgment(NamedTuple):
    """The network's answers for each thumbnail. All but the casts are log-odds."""

    casts: list[Values]  # (view, 2) at each look; the last is the best
    has_cast: Values
    cast_is_near: Values  # that the estimate is close to the truth
    cast_is_slight: Values  # that the photo is close to right as it is
    is_plain: Values  # that the cast came after the rendering, as plain gains


def features(views: Values, xp: Any = np) -> tuple[Values, Values]:
    """Describe each pixel of (view, 3, row, column) linear sRGB, where black means missing.

    Returns (view, row, column, 12) planes, and the average colour as a cast. The first three
    planes are the colour relative to that average, which a cast hardly changes.
    """
    count = len(views)
    red, green, blue = views[:, :1], views[:, 1:2], views[:, 2:]
    largest = xp.maximum(xp.maximum(red, green), blue)
    smallest = xp.minimum(xp.minimum(red, green), blue)
    present = xp.sign(largest)
    sensor = xp.asarray(TO_SENSOR) @ views.reshape(count, 3, -1)
    average = (sensor.sum(2) + 1e-6) / (present.sum((2, 3)) + 1e-3)
    logs = xp.log(sensor / average[..., None] + 0.01)
    relative = (xp.asarray(_TO_OPPONENT) @ logs).reshape(views.shape)

    # On a grey surface, lightness changes from pixel to pixel while colour does not.
    steps = [(relative - xp.roll(relative, 1, axis)) * xp.roll(present, 1, axis) for axis in (2, 3)]
    squares = steps[0] ** 2 + steps[1] ** 2
    planes = [
        relative,
        3 * xp.sqrt(views) - 1.4,
        xp.log(squares[:, :1] + squares[:, 1:2] + 1e-3) / 4 + 1,
        xp.log(squares[:, 2:] + 1e-3) / 4 + 1,
        steps[0][:, 2:] + steps[1][:, 2:],
        (10 * largest - 9).clip(min=0),  # a channel is full
        (1 - 30 * smallest / (largest + 1e-3)).clip(min=0),  # a channel is empty
        present,
    ]
    stacked = xp.concatenate(planes, axis=1) * present
    return xp.moveaxis(stacked, 1, -1), xp.log(average) @ xp.asarray(AXES.T)


def judge(layers: Any, planes: Values, average: Values, xp: Any = np) -> Judgment:
    """Guess the cast from the pixels that seem grey, then look again with it removed."""
    count = len(planes)
    fine = layers.convolve("down1", planes, 2)
    middle = layers.convolve("down2", fine, 2)
    coarse = layers.convolve("deep", layers.convolve("down3", middle, 2))
    scene = coarse.mean((1, 2))
    context = layers.dense("coarse", coarse) + layers.dense("scene", scene)[:, None, None]
    context = _plus_enlarged(layers.dense("middle", middle), context)
    # An eighth of the pixels is enough to vote: two for each place of the context.
    planes = planes[:, ::4, ::2].reshape(count, -1, planes.shape[-1])
    pixels = layers.dense("pixel", planes) + fine[:, ::2].reshape(count, planes.shape[1], -1)
    pixels = pixels + xp.concatenate([context, context], axis=-1).reshape(pixels.shape)
    colors, present = planes[..., :3], planes[..., -1:]
    shares = (present / (present.sum(1)[:, None] + 1e-3)).swapaxes(1, 2)
    scales = xp.asarray(_SCALES[:2])

    def look(name: str, hidden: Values, seen: Values, cast: Values) -> tuple[Values, Values]:
        """Return a step towards the true cast, chosen among weighted means of `seen`."""
        votes = xp.exp(2 * layers.dense(f"{name}_votes", hidden).clip(-8, 8)) * present + 1e-9
        sums = votes.swapaxes(1, 2) @ xp.concatenate([seen, xp.ones_like(present)], axis=-1)
        means = sums[..., :3] / sums[..., 3:]
        overall = (shares @ hidden)[:, 0]
        facts = xp.concatenate([scene, overall, means.reshape(count, -1), cast * scales], axis=1)
        summary = layers.rectified(layers.dense(f"{name}_summary", facts))
        output = layers.dense(f"{name}_output", summary)
        trust = xp.exp(4 * xp.tanh(output[:, :_VOTES, None] / 4))
        chosen = (trust * means[..., :2]).sum(1) / trust.sum(1)
        return chosen / scales + 0.1 * output[:, _VOTES:], summary

    step, summary = look("first", layers.rectified(pixels), colors, average)
    casts = [average + step]
    for _ in range(_SECOND_LOOKS):
        chroma = colors[..., :2] - ((casts[-1] - average) * scales)[:, None]
        grayness = xp.log((chroma**2).sum(-1)[..., None] + 0.01) / 2
        seen = xp.concatenate([chroma, colors[..., 2:]], axis=-1)
        balanced = layers.dense("balanced", xp.concatenate([seen, grayness], axis=-1))
        hidden = layers.rectified(layers.dense("again", layers.rectified(balanced + pixels)))
        step, summary = look("again", hidden, seen, casts[-1])
        casts.append(casts[-1] + step)

    cast = casts[-1] * scales
    facts = xp.concatenate([summary, scene, cast, xp.log(cast**2 + 0.01) / 2], axis=1)
    odds = layers.dense("odds", layers.rectified(layers.dense("verdict", facts)))
    return Judgment(casts, odds[:, 0], odds[:, 1], odds[:, 2], odds[:, 3])


def _plus_enlarged(fine: Values, coarse: Values) -> Values:
    """Add each value of `coarse` to the 2 x 2 places of `fine` that it covers."""
    count, height, width, depth = coarse.shape
    blocks = fine.reshape(count, height, 2, width, 2, depth) + coarse[:, :, None, :, None]
    return blocks.reshape(fine.shape)
