"""ICC profiles. Matrix profiles become encodings, so the pixels need no conversion."""

import struct
from dataclasses import astuple, replace

import numpy as np

from uncast._color.arrays import is_lazy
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
)
from uncast._files.formats import UnreadableError
from uncast._files.image_file import ImageFile
from uncast._warnings import warn

_PROBES = np.linspace(0, 1, 52)[:, None].repeat(3, axis=1)


def named_if_known(encoding: Encoding) -> str | Encoding:
    """Profiles of one space differ in their rounding; all of them get its name."""
    for name, known in ENCODINGS.items():
        same_curve = np.abs(encoding.decode(_PROBES) - known.decode(_PROBES)).max() < 6e-4
        if same_curve and np.abs(encoding.to_xyz - known.to_xyz).max() < 1e-3:
            return name
    return encoding


def _fixed(data: bytes, start: int, count: int) -> list[float]:
    return [value / 65536 for value in struct.unpack_from(f">{count}i", data, start)]


def _curve(tag: bytes) -> Curve:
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
        raise ValueError("unknown kind of curve")
    if not (0.1 <= curve.gamma <= 10 and 0 < curve.a <= 10):
        raise ValueError("a curve does not rise")
    return curve


def parse(profile: bytes) -> Encoding | None:
    """Return a matrix profile's encoding, or None for one that needs littleCMS."""
    try:
        (count,) = struct.unpack_from(">I", profile, 128)
        if profile[36:40] != b"acsp" or 132 + 12 * count > len(profile):
            raise ValueError("no profile header")
        entries = struct.iter_unpack(">4sII", profile[132 : 132 + 12 * count])
        places = {name: slice(start, start + size) for name, start, size in entries}
        if profile[16:24] != b"RGB XYZ " or b"A2B0" in places or b"A2B1" in places:
            return None
        matrix = np.array([_fixed(profile[places[c + b"XYZ"]], 8, 3) for c in (b"r", b"g", b"b")]).T
        curves = [_curve(profile[places[c + b"TRC"]]) for c in (b"r", b"g", b"b")]
        white = matrix.sum(axis=1)
        if abs(np.linalg.det(matrix)) < 1e-4 or np.abs(white - D50).max() > 0.4:
            raise ValueError("its primaries do not add up to white")
    except (struct.error, KeyError, IndexError) as error:
        raise ValueError("a part is missing") from error
    return Encoding.of("an embedded profile", adaptation_to_d65(white) @ matrix, *curves)


def with_profile(image: ImageFile, space: str = "rgb") -> ImageFile:
    """Act on the embedded profile, for pixels in ``rgb`` or ``cmyk``."""
    profile = image.metadata.get("icc_profile")
    if image._gray or (not profile and space == "rgb"):
        return image
    without = replace(
        image, metadata={k: v for k, v in image.metadata.items() if k != "icc_profile"}
    )
    if not profile:
        warn("The file is CMYK without a profile, so its colours are only approximate.")
        blank = 1 - image.pixels / np.iinfo(image.pixels.dtype).max
        rgb = blank[..., :3] * blank[..., 3:4]
        return replace(
            image,
            pixels=np.rint(rgb * np.iinfo(image.pixels.dtype).max).astype(image.pixels.dtype),
            pyramid=(),
        )
    try:
        encoding = parse(profile)
        if profile[16:20].strip().lower() != space.encode():
            raise ValueError("it is for another kind of image")
    except ValueError as error:
        warn(f"The embedded colour profile is damaged ({error}), so it is ignored.")
        return with_profile(without, space)
    if encoding:
        return replace(image, encoding=named_if_known(encoding), _tagged=True)
    warn("The colour profile is not a simple matrix, so the pixels were converted to sRGB.")
    pixels, *pyramid = (
        _to_srgb(level, profile, space, image.white_level)
        for level in (image.pixels, *image.pyramid)
    )
    return replace(without, pixels=pixels, pyramid=tuple(pyramid), white_level=None, _tagged=True)


def _to_srgb(pixels: np.ndarray, profile: bytes, space: str, white: float | None) -> np.ndarray:
    inks = len(space)
    if is_lazy(pixels):
        blocks = pixels.rechunk({-1: -1})  # type: ignore[attr-defined]
        chunks = (*blocks.chunks[:-1], (pixels.shape[-1] - inks + 3,))
        return blocks.map_blocks(_to_srgb, profile, space, white, chunks=chunks, meta=blocks._meta)
    import imagecodecs

    if white:
        pixels = np.rint(pixels * (np.iinfo(pixels.dtype).max / white)).astype(pixels.dtype)
    colors = np.ascontiguousarray(pixels[..., :inks]).reshape(-1, pixels.shape[-2], inks)
    rgb = imagecodecs.cms_transform(
        colors, profile, build(SRGB), colorspace=space, outcolorspace="rgb", intent=1
    )
    return np.concatenate([rgb.reshape(*pixels.shape[:-1], 3), pixels[..., inks:]], axis=-1)


def profile_for(image: ImageFile) -> bytes | None:
    """Return the image's own profile if it still describes the pixels, or else a new one."""
    encoding, profile = as_encoding(image.encoding), image.metadata.get("icc_profile")
    if image._gray:
        return profile
    if profile and (stated := parse(profile)) and as_encoding(named_if_known(stated)) == encoding:
        return profile
    return None if encoding == SRGB else build(encoding)


def build(encoding: Encoding) -> bytes:
    """Return a version 4 display profile."""

    def fixed(values: object) -> bytes:
        return np.rint(np.multiply(values, 65536)).astype(">i4").tobytes()  # type: ignore[call-overload]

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
        b"desc": text(encoding.name),
        b"cprt": text("No copyright"),
        b"wtpt": b"XYZ \0\0\0\0" + fixed(D50),
        b"chad": b"sf32\0\0\0\0" + fixed(to_connection),
    }
    primaries = (to_connection @ encoding.to_xyz).T
    for name, primary, curve in zip((b"r", b"g", b"b"), primaries, encoding.curves, strict=True):
        tags[name + b"XYZ"] = b"XYZ \0\0\0\0" + fixed(primary)
        tags[name + b"TRC"] = curve_tag(curve)
    start, index, body = 132 + 12 * len(tags), b"", b""
    for name, data in tags.items():
        index += struct.pack(">4sII", name, start + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    header = struct.pack(
        ">I4xI12s6H4s28x",
        start + len(body),
        0x04300000,
        b"mntrRGB XYZ ",
        2026,
        1,
        1,
        0,
        0,
        0,
        b"acsp",
    )
    header = (header + fixed(D50)).ljust(128, b"\0")
    return header + struct.pack(">I", len(tags)) + index + body


def from_code_points(primaries: int, transfer: int) -> str | Encoding:
    """Return the encoding that ITU-T H.273 numbers stand for, as in PNG and HEIC."""
    spaces = {1: "srgb", 2: "srgb", 9: "rec2020", 12: "display-p3"}
    curves = {2: "srgb", 8: "linear", 13: "srgb"} | dict.fromkeys([1, 6, 14, 15], "rec2020")
    if primaries not in spaces or transfer not in curves:
        raise UnreadableError(
            f"it is HDR or in a video colour space (primaries {primaries}, transfer {transfer}). "
            "Export it as sRGB, Display P3 or linear."
        )
    matrix, curve = ENCODINGS[spaces[primaries]].to_xyz, ENCODINGS[curves[transfer]].curves[0]
    return named_if_known(Encoding.of(f"H.273 {primaries}/{transfer}", matrix, curve))
