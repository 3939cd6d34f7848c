"""Small images whose right correction is known."""

import numpy as np

import uncast
from tests import scenes
from uncast.evaluate import relight

WARM = uncast.data.one_light()[::2, ::2].copy()
COOL = relight(uncast.data.two_lights()[::2, ::2][:, 120:], 14000)[:, ::-1].copy()

# White, red, green and blue squares on a grey ramp, under a warm light.
TRUE_COLORS = np.array([[225, 225, 225], [175, 54, 60], [70, 148, 73], [56, 61, 150]], np.uint8)
HEXES = [f"#{color.tobytes().hex()}" for color in TRUE_COLORS]
PLACES = [(100, 50), (100, 120), (100, 190), (100, 260)]


def _squares():
    pixels = np.empty((200, 310, 3), np.uint8)
    pixels[:] = np.linspace(60, 170, 200)[:, None, None]
    for (row, column), color in zip(PLACES, TRUE_COLORS, strict=True):
        pixels[row - 25 : row + 25, column - 25 : column + 25] = color
    return pixels


TRUE_SQUARES = _squares()
SQUARES = relight(TRUE_SQUARES, 4500)


def labels_at(*places, shape=SQUARES.shape[:2]):
    """Return labels from 1 on one pixel each."""
    labels = np.zeros(shape, int)
    for number, place in enumerate(places, 1):
        labels[place] = number
    return labels


def cast_of(pixels):
    """Return the mean of red over that of blue, in stops."""
    red, _, blue = np.reshape(pixels, (-1, 3)).mean(axis=0)
    return np.log2(red / blue)


def _card_photo():
    pixels, colors = WARM.copy(), scenes.chart_colors().clip(0.01) * [0.9, 0.7, 0.4]
    pixels[20:154, 30:224] = scenes.as_uint8(scenes.card(colors, pitch=30)[0])
    return pixels


CARD_PHOTO = _card_photo()  # small, so that its chart is found quickly
