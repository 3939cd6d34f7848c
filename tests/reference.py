"""A slow float64 version of every stage, independent of src: written from docs/format.md."""

import colour
import numpy as np
from scipy import ndimage

SPACES = {
    "srgb": "sRGB",
    "linear": "sRGB",
    "display-p3": "Display P3",
    "adobe-rgb": "Adobe RGB (1998)",
    "prophoto": "ProPhoto RGB",
    "rec2020": "ITU-R BT.2020",
}


def to_xyz(encoding):
    space = colour.RGB_COLOURSPACES[SPACES[encoding]]
    whites = colour.xy_to_XYZ([space.whitepoint, (0.3127, 0.329)])
    adaptation = colour.adaptation.matrix_chromatic_adaptation_VonKries(*whites, "Bradford")
    return adaptation @ colour.normalised_primary_matrix(space.primaries, space.whitepoint)


def decode(values, encoding="srgb"):
    if encoding == "linear":
        return values
    return np.sign(values) * colour.RGB_COLOURSPACES[SPACES[encoding]].cctf_decoding(np.abs(values))


def encode(values, encoding="srgb"):
    if encoding == "linear":
        return values
    return np.sign(values) * colour.RGB_COLOURSPACES[SPACES[encoding]].cctf_encoding(np.abs(values))


def stretched(field, shape):
    places = [(np.arange(n) + 0.5) * m / n - 0.5 for n, m in zip(shape, field.shape, strict=False)]
    grid = np.meshgrid(*places, indexing="ij")
    planes = np.moveaxis(field.astype(float), -1, 0)
    return np.dstack([ndimage.map_coordinates(p, grid, order=1, mode="nearest") for p in planes])


def toned(rgb, tone):
    places, knots = np.sqrt(np.abs(rgb) / tone.top), np.linspace(0, 1, tone.roots.shape[1])
    roots = np.dstack([np.interp(places[..., c], knots, tone.roots[c]) for c in range(3)])
    return np.sign(rgb) * (roots * np.maximum(places, 1)) ** 2


def n_colored(rgb, targets, matrix):
    middle = np.median(targets.xyz[:, 1])

    def position(xyz):
        x, y, z = np.moveaxis(xyz, -1, 0)
        y = np.maximum(y, 0.01 * (np.abs(x) + np.abs(z)) + 1e-30)
        return np.stack([x / y, z / y, y / (y + middle)], axis=-1)

    offsets = position(rgb @ matrix.T)[..., None, :] - position(targets.xyz)
    offsets[..., 2] *= targets.lightness
    weights = ((offsets**2).sum(axis=-1) + targets.radius**2 + 1e-18) ** (-targets.power / 2)
    gains = weights @ targets.gains / weights.sum(axis=-1, keepdims=True)
    cones = targets.cones @ matrix
    return (rgb @ cones.T * gains) @ np.linalg.inv(cones).T


def mapped(rgb, color_map):
    positive = np.maximum(rgb, 0)
    scale = np.maximum(positive.max(-1, keepdims=True), color_map.top)
    roots = colour.algebra.table_interpolation_tetrahedral(
        np.sqrt(positive / scale), color_map.roots.astype(float)
    )
    return np.sign(roots) * roots**2 * scale + np.minimum(rgb, 0)


def before_gains(rgb, transform, matrix):
    if transform.dark is not None:
        rgb = rgb - stretched(transform.dark, rgb.shape[:2])
    if transform.first_gains is not None:
        rgb = rgb * transform.first_gains
    if transform.field is not None:
        rgb = rgb * stretched(transform.field, rgb.shape[:2])
    result = toned(rgb, transform.tone) if transform.tone else rgb
    if transform.matrix is not None:
        positive = np.maximum(result, 0)
        r, g, b = np.moveaxis(
            positive + transform.softness * positive.sum(-1, keepdims=True), -1, 0
        )
        terms = np.dstack([result, np.sqrt(r * g), np.sqrt(g * b), np.sqrt(r * b)])
        result = terms[..., : transform.matrix.shape[1]] @ transform.matrix.T
    if transform.targets:
        result = n_colored(result, transform.targets, matrix)
    if transform.color_map:
        result = mapped(result, transform.color_map)
    return rgb + transform.mix * (result - rgb)


def keeps_white(transform):
    others = transform.tone, transform.matrix, transform.targets
    if transform.color_map is None or any(stage is not None for stage in others):
        return False
    return np.allclose(mapped(np.ones((1, 3)), transform.color_map), 1, rtol=0, atol=0.005)


def with_highlights(before, after, encoding, shoulder, ceiling):
    knee = 1 - 1e-6 if encoding == "linear" else decode(np.array(253.001 / 255), encoding)
    bright = np.clip((before.max(-1) - 0.78) * 6, 0, 1) * np.clip(
        (before.min(-1) - 0.55) * 3.5, 0, 1
    )
    weights = np.clip((before - knee) / (1 - knee), shoulder * bright[..., None], 1)
    weights *= before.max(-1, keepdims=True) <= ceiling
    level = (after + weights * (after.max(-1, keepdims=True) - after)).min(-1, keepdims=True)
    most = before * (after / np.maximum(before, 1e-9)).max(-1, keepdims=True)
    return after + weights * np.maximum(np.minimum(level, most) - after, 0)


def apply(image, transform, encoding="srgb", space=None, black=0, white=None, highlights=True):
    """Return stored values as floats; integers are clipped but not rounded."""
    is_float, space = image.dtype.kind == "f", space or encoding
    # Floats above white were never clipped, unless a white level says so.
    ceiling = -np.inf if not highlights else 1 + 1e-6 if is_float and not white else np.inf
    white = white or (1 if is_float else np.iinfo(image.dtype).max)
    before = decode((image.astype(float) - black) / (white - black), encoding)
    into = np.linalg.inv(to_xyz(space)) @ to_xyz(encoding)
    back = np.linalg.inv(into).T
    mixed = before_gains(before @ into.T, transform, to_xyz(space))
    after = mixed * transform.gains
    if keeps_white(transform):
        after = with_highlights(mixed, after, encoding, transform.shoulder, ceiling + 0.005) @ back
        if any(x is not None for x in (transform.dark, transform.field, transform.first_gains)):
            after = with_highlights(before, after, encoding, False, ceiling)
    else:
        after = with_highlights(before, after @ back, encoding, transform.shoulder, ceiling)
    stored = encode(after, encoding) * (white - black) + black
    return stored if is_float else stored.clip(0, white)
