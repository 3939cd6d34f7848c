"""ICC profiles. Matrix profiles become encodings, so the pixels need no conversion."""

import struct
from contextlib import suppress
from dataclasses import astuple, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from uncast._color.codec import Codec
from uncast._color.encoding import (
    D50,
    ENCODINGS,
    LINEAR_CURVE,
    SRGB,
    Curve,
    Encoding,
    PowerCurve,
    TableCurve,
    adaptation_to_d65,
    as_encoding,
    primaries_to_xyz,
    xy_to_xyz,
)
from uncast._files.model.image_file import ImageFile, levels_of, with_levels
from uncast._files.model.pixelwise import map_pixels, rounded
from uncast._warnings import warn

_PROBES = np.linspace(0, 1, 52)[:, None].repeat(3, axis=1)
# How far the curves and matrices of two profiles for one space may differ.
_CURVE_TOLERANCE, _MATRIX_TOLERANCE = 6e-4, 1e-3
# Places in a profile's header, which is followed by a count of tags and 12 bytes for each.
_SPACE, _BOTH_SPACES, _SIGNATURE = slice(16, 20), slice(16, 24), slice(36, 40)
_HEADER_SIZE, _TAGS_START, _TAG_SIZE = 128, 132, 12
_CLASS = slice(12, 16)
_WHITE_TOLERANCE, _MOST_STOPS_TO_WHITE = 0.005, 6
_SMALLEST_GAMUT = 1e-4  # as a matrix's determinant; sRGB's is 0.2
_PIXELS_AT_ONCE = 2**22  # littleCMS builds its tables anew for each call
_VERSION_4_3 = 0x04300000
_FIXED_DATE = (2026, 1, 1, 0, 0, 0)  # so that the same image gives the same file


def named_if_known(encoding: Encoding) -> str | Encoding:
    """Profiles of one space differ in their rounding; all of them get its name."""
    for name, known in ENCODINGS.items():
        if are_alike(encoding, known):
            return name
    return encoding


def are_alike(first: Encoding, second: Encoding) -> bool:
    """Say whether two encodings differ by no more than a profile's rounding."""
    return bool(
        np.abs(first.to_xyz - second.to_xyz).max() < _MATRIX_TOLERANCE
        and np.abs(first.decode(_PROBES) - second.decode(_PROBES)).max() < _CURVE_TOLERANCE
    )


def matrix_of_chromaticities(white: ArrayLike, primaries: ArrayLike) -> np.ndarray | None:
    """Return the matrix for the x and y that a file gives, or None if they make no RGB space."""
    (x, y), corners = np.ravel(white), np.reshape(primaries, (3, 2))
    area = abs(np.linalg.det(np.column_stack([corners, np.ones(3)])))
    if not (0.2 < x < 0.55 and 0.2 < y < 0.45 and np.abs(corners).max() <= 2 and area > 0.01):
        return None
    matrix = primaries_to_xyz(corners, xy_to_xyz(x, y))
    return matrix if abs(np.linalg.det(matrix)) >= _SMALLEST_GAMUT else None


def _fixed(data: bytes, start: int, count: int) -> list[float]:
    """Read numbers with 16 bits on each side of the point."""
    return [value / 65536 for value in struct.unpack_from(f">{count}i", data, start)]


def _curve(tag: bytes) -> Curve:
    """Read a table, a plain gamma, or one of the five kinds of parametric curve."""
    if tag[:4] == b"curv":
        (count,) = struct.unpack_from(">I", tag, 8)
        values = np.frombuffer(tag, ">u2", count, 12)
        if count > 1:
            return TableCurve(tuple((values / 65535).tolist()))
        curve = PowerCurve(int(values[0]) / 256) if count else LINEAR_CURVE
    elif tag[:4] == b"para":
        (kind,) = struct.unpack_from(">H", tag, 8)
        numbers = _fixed(tag, 12, (1, 3, 4, 5, 7)[kind])
        curve = PowerCurve(*numbers)
        if kind == 2:  # its fourth number is an offset, not the slope of a toe
            curve = replace(curve, c=0, e=curve.c)
    else:
        raise ValueError("it has an unknown kind of curve")
    if not (0.1 <= curve.gamma <= 10 and 0 < curve.a <= 10):
        raise ValueError("a curve does not rise")
    return curve


def _matrix_and_curves(profile: bytes) -> tuple[np.ndarray, list[Curve]] | None:
    """Return a profile's matrix to XYZ under D50 and its curves, or None if it has tables."""
    try:
        (count,) = struct.unpack_from(">I", profile, _HEADER_SIZE)
        tags_end = _TAGS_START + _TAG_SIZE * count
        if profile[_SIGNATURE] != b"acsp" or tags_end > len(profile):
            raise ValueError("it has no header")
        entries = struct.iter_unpack(">4sII", profile[_TAGS_START:tags_end])
        places = {name: slice(start, start + size) for name, start, size in entries}
        if profile[_BOTH_SPACES] != b"RGB XYZ " or b"A2B0" in places or b"A2B1" in places:
            return None
        matrix = np.array([_fixed(profile[places[c + b"XYZ"]], 8, 3) for c in (b"r", b"g", b"b")]).T
        curves = [_curve(profile[places[c + b"TRC"]]) for c in (b"r", b"g", b"b")]
    except (struct.error, KeyError, IndexError) as error:
        raise ValueError("a part is missing") from error
    if abs(np.linalg.det(matrix)) < _SMALLEST_GAMUT:
        raise ValueError("its primaries make no colour space")
    return matrix, curves


def _encoding_and_white(profile: bytes) -> tuple[Encoding, np.ndarray | None] | None:
    """Return a matrix profile's encoding, and the linear values of white if they are not all 1.

    A scanner's profile puts white at the paper of its target, below the scanner's own limit.
    """
    if not (found := _matrix_and_curves(profile)):
        return None
    matrix, curves = found
    full, white = matrix.sum(axis=1), None
    # Old display profiles leave their primaries under the screen's own white.
    is_screen = profile[_CLASS] != b"scnr" and abs(full[1] - 1) < _WHITE_TOLERANCE
    if np.abs(full - D50).max() > (0.4 if is_screen else _WHITE_TOLERANCE):
        white, full = np.linalg.solve(matrix, D50), D50
        if not np.all(np.abs(np.log2(np.maximum(white, 1e-9))) < _MOST_STOPS_TO_WHITE):
            raise ValueError("its primaries do not add up to white")
        matrix = matrix * white
    return Encoding.of("an embedded profile", adaptation_to_d65(full) @ matrix, *curves), white


def parse(profile: bytes) -> Encoding | None:
    """Return the encoding that a profile gives to values as they are, or None if there is none."""
    found = _encoding_and_white(profile)
    return found[0] if found and found[1] is None else None


def with_profile(image: ImageFile, space: str = "rgb") -> ImageFile:
    """Act on the embedded profile, for pixels in ``rgb`` or ``cmyk``."""
    profile = image.metadata.get("icc_profile")
    if not image.is_color or (not profile and space == "rgb"):
        return image
    without = replace(
        image, metadata={k: v for k, v in image.metadata.items() if k != "icc_profile"}
    )
    if not profile:
        warn("The file is CMYK without a profile, so its colours are only approximate.")
        return with_levels(image, [map_pixels(x, _from_plain_inks) for x in levels_of(image)])
    try:
        if profile[_SPACE].strip().lower() != space.encode():
            raise ValueError(f"it is not for {space.upper()} images")
        if found := _encoding_and_white(profile):
            encoding, white = found
            image = image if white is None else _scaled_to_white(without, encoding, white)
            return replace(image, encoding=named_if_known(encoding))
        convert = partial(_to_srgb, profile=profile, space=space, white=image.white_level)
        levels = [map_pixels(level, convert, _PIXELS_AT_ONCE) for level in levels_of(image)]
    except ValueError as error:
        warn(f"The embedded colour profile is ignored: {error}.")
        return with_profile(without, space)
    warn("The colour profile is not a simple matrix, so the pixels were converted to sRGB.")
    return replace(with_levels(without, levels), encoding="srgb", white_level=None)


def _scaled_to_white(image: ImageFile, encoding: Encoding, white: np.ndarray) -> ImageFile:
    """Scale each channel's light to put a profile's white at full scale, as encodings have it."""
    codec = Codec.of(image.pixels.dtype, encoding, white_level=image.white_level)

    def scaled(pixels: np.ndarray) -> np.ndarray:
        colors = rounded(codec.scale(codec.decode(pixels) / white), pixels.dtype, codec.white)
        return np.concatenate([colors, pixels[..., 3:]], axis=-1)

    clipped = ", and anything brighter is clipped" if codec.bounded and white.min() < 1 else ""
    warn(f"The pixels were scaled so that the colour profile's paper white is white{clipped}.")
    return with_levels(image, [map_pixels(level, scaled) for level in levels_of(image)])


def _from_plain_inks(inks: np.ndarray) -> np.ndarray:
    """Take cyan, magenta and yellow as the opposites of red, green and blue."""
    full = 1 if inks.dtype.kind == "f" else np.iinfo(inks.dtype).max
    blank = 1 - inks[..., :4] / full
    rgb = rounded(blank[..., :3] * blank[..., 3:] * full, inks.dtype)
    return np.concatenate([rgb, inks[..., 4:]], axis=-1)


def _to_srgb(pixels: np.ndarray, profile: bytes, space: str, white: float | None) -> np.ndarray:
    """Convert by littleCMS, relative to the white of the paper or screen. Alpha passes through."""
    import imagecodecs

    inks = len(space)
    if white:
        pixels = rounded(pixels * (np.iinfo(pixels.dtype).max / white), pixels.dtype)
    colors = np.ascontiguousarray(pixels[..., :inks]).reshape(-1, pixels.shape[-2], inks)
    try:
        rgb = imagecodecs.cms_transform(
            colors, profile, build(SRGB), colorspace=space, outcolorspace="rgb", intent=1
        )
    except imagecodecs.CmsError as error:
        raise ValueError("littleCMS cannot use it") from error
    return np.concatenate([rgb.reshape(*pixels.shape[:-1], 3), pixels[..., inks:]], axis=-1)


def profile_for(image: ImageFile) -> bytes | None:
    """Return the image's own profile if it still describes the pixels, or else a new one.

    An image whose encoding is unknown gets none.
    """
    profile = image.metadata.get("icc_profile")
    if not image.is_color:
        return profile
    if not image.stated_encoding:
        return None
    encoding = as_encoding(image.encoding)
    with suppress(ValueError):  # one that the file's other statements overruled was never checked
        stated = parse(profile) if profile else None
        if stated and as_encoding(named_if_known(stated)) == encoding:
            return profile
    return build(encoding)


def build(encoding: Encoding) -> bytes:
    """Return a version 4 display profile."""

    def fixed(values: ArrayLike) -> bytes:
        return np.rint(np.multiply(values, 65536)).astype(">i4").tobytes()

    def text(words: str) -> bytes:
        data = words.encode("utf-16-be")
        return b"mluc" + struct.pack(">III4sII", 0, 1, 12, b"enUS", len(data), 28) + data

    def curve_tag(curve: Curve) -> bytes:
        if isinstance(curve, PowerCurve):
            return b"para" + struct.pack(">IHH", 0, 4, 0) + fixed(astuple(curve))
        table = np.rint(np.multiply(curve.table, 65535)).astype(">u2")
        return b"curv" + struct.pack(">II", 0, len(table)) + table.tobytes()

    to_connection = np.linalg.inv(adaptation_to_d65(D50))
    tags = {
        b"desc": text("sRGB" if encoding == SRGB else encoding.name),
        b"cprt": text("No copyright"),
        b"wtpt": b"XYZ \0\0\0\0" + fixed(D50),
        b"chad": b"sf32\0\0\0\0" + fixed(to_connection),
    }
    primaries = (to_connection @ encoding.to_xyz).T
    for name, primary, curve in zip((b"r", b"g", b"b"), primaries, encoding.curves, strict=True):
        tags[name + b"XYZ"] = b"XYZ \0\0\0\0" + fixed(primary)
        tags[name + b"TRC"] = curve_tag(curve)
    start, index, body = _TAGS_START + _TAG_SIZE * len(tags), b"", b""
    for name, data in tags.items():
        index += struct.pack(">4sII", name, start + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    header = struct.pack(
        ">I4xI12s6H4s28x",
        start + len(body),
        _VERSION_4_3,
        b"mntrRGB XYZ ",
        *_FIXED_DATE,
        b"acsp",
    )
    header = (header + fixed(D50)).ljust(_HEADER_SIZE, b"\0")
    return header + struct.pack(">I", len(tags)) + index + body
