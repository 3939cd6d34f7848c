"""The numbers by which PNG, HEIF and AVIF name a colour space (ITU-T H.273)."""

from uncast._color.encoding import (
    ENCODINGS,
    LINEAR_CURVE,
    SRGB,
    SRGB_CURVE,
    Encoding,
    PowerCurve,
    primaries_to_xyz,
    xy_to_xyz,
)
from uncast._files.catalog import UnreadableError
from uncast._files.metadata.icc import named_if_known
from uncast._files.model.image_file import UNKNOWN

_UNSPECIFIED = 2
_ILLUMINANT_C = xy_to_xyz(0.310, 0.316)
_BT601_525_LINES = primaries_to_xyz([0.630, 0.340, 0.310, 0.595, 0.155, 0.070])
_PRIMARIES = {
    1: SRGB.to_xyz,
    _UNSPECIFIED: SRGB.to_xyz,
    4: primaries_to_xyz([0.67, 0.33, 0.21, 0.71, 0.14, 0.08], _ILLUMINANT_C),  # NTSC of 1953
    5: primaries_to_xyz([0.64, 0.33, 0.29, 0.60, 0.15, 0.06]),  # BT.601, 625 lines
    6: _BT601_525_LINES,
    7: _BT601_525_LINES,
    9: ENCODINGS["rec2020"].to_xyz,
    11: primaries_to_xyz([0.68, 0.32, 0.265, 0.69, 0.15, 0.06], xy_to_xyz(0.314, 0.351)),  # DCI-P3
    12: ENCODINGS["display-p3"].to_xyz,
}
_CURVES = {
    # BT.709, BT.601, xvYCC and BT.2020 share one curve.
    **dict.fromkeys([1, 6, 11, 14, 15], ENCODINGS["rec2020"].curves[0]),
    _UNSPECIFIED: SRGB_CURVE,
    4: PowerCurve(2.2),
    5: PowerCurve(2.8),
    8: LINEAR_CURVE,
    13: SRGB_CURVE,
}
_HDR_CURVES = {16: "PQ", 18: "HLG"}


def are_known(primaries: int, transfer: int) -> bool:
    """Say whether the two numbers name a space in full: one to work in, or HDR."""
    is_stated = _UNSPECIFIED not in (primaries, transfer)
    return transfer in _HDR_CURVES or (
        is_stated and primaries in _PRIMARIES and transfer in _CURVES
    )


def encoding_of(primaries: int, transfer: int) -> str | Encoding:
    """Return the encoding that the two numbers stand for, or refuse it by name."""
    remedy = "Export it as sRGB, Display P3 or linear."
    if transfer in _HDR_CURVES:
        raise UnreadableError(f"it is HDR, with the {_HDR_CURVES[transfer]} curve. {remedy}")
    if primaries not in _PRIMARIES or transfer not in _CURVES:
        raise UnreadableError(
            f"uncast does not know its colour space (H.273 primaries {primaries}, "
            f"transfer {transfer}). {remedy}"
        )
    if primaries == transfer == _UNSPECIFIED:
        return UNKNOWN
    name = f"H.273 {primaries}/{transfer}"
    return named_if_known(Encoding.of(name, _PRIMARIES[primaries], _CURVES[transfer]))
