"""Targets: what one marked patch should be, each written as a short text.

A target is ``"neutral"``, ``"other layer"``, a typed colour (``"#c83c32"``, ``"200 60 50"``,
``"Lab 47 55 38"``), or a patch of a chart or a table file (``"15 of colorchecker24"``).
"""

import re
from collections.abc import Callable, Mapping
from pathlib import PureWindowsPath

import numpy as np

from uncast._chart.catalog import Reference, chart_reference
from uncast._color.codec import Codec
from uncast._color.encoding import D50, SRGB, Encoding, adaptation_to_d65
from uncast._color.spaces import delta_e
from uncast._patches.references.lookup import NEUTRAL
from uncast._patches.references.tables import Table

OTHER_LAYER = "other layer"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_TRIPLE = re.compile(
    rf"(s?rgb|lab)?[\s:(\[]*({_NUMBER})[\s,;]+({_NUMBER})[\s,;]+({_NUMBER})[\s)\]]*"
)
_LARGEST_AB = 160


def patch_of(reference: str, number: int) -> str:
    return f"{number} of {reference}"


def split_patch(target: str) -> tuple[str, int] | None:
    """Return the chart or file and the number, if the target is one of its patches."""
    match = re.fullmatch(r"(\d+) of (.+)", target, re.DOTALL)
    return (match[2], int(match[1])) if match else None


def typed_xyz(text: str) -> np.ndarray:
    """Return XYZ under D65 for hex or 8-bit sRGB, or for CIELAB under D50, as charts give it."""
    words = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if digits := re.fullmatch("#?([0-9a-f]{6})|#([0-9a-f]{3})", words):
        codes = bytes.fromhex(digits[1] or "".join(2 * digit for digit in digits[2]))
        return SRGB.to_xyz @ SRGB.decode(np.array([*codes]) / 255)
    triple = _TRIPLE.fullmatch(words)
    if not triple:
        raise ValueError(
            f"{text!r} is not a colour. Type it as #c83c32, as sRGB (200 60 50), "
            "or as Lab 47 55 38."
        )
    values = np.array(triple.groups()[1:], float)
    if triple[1] == "lab":
        if not (0 < values[0] <= 100 and np.all(np.abs(values[1:]) <= _LARGEST_AB)):
            raise ValueError(f"{text!r} is out of range. L runs from 0 to 100; check a and b too.")
        return adaptation_to_d65(D50) @ (D50 * _lab_to_shares_of_white(values))
    # Fractions could be sRGB from 0 to 1, or Lab without its name: neither is guessed.
    if np.any((values < 0) | (values > 255) | (values % 1 != 0)):
        raise ValueError(
            f"{text!r} is not sRGB, which is whole numbers from 0 to 255. For Lab, start with Lab."
        )
    return SRGB.to_xyz @ SRGB.decode(values / 255)


def _lab_to_shares_of_white(lab: np.ndarray) -> np.ndarray:
    bent = (lab[0] + 16) / 116 + np.array([lab[1] / 500, 0, -lab[2] / 200])
    return np.where(bent > 6 / 29, bent**3, (bent - 4 / 29) * 108 / 841)


def table_of(reference: Table | str, codec: Codec) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the names and linear colours of a table or a named chart."""
    table = chart_reference(reference) if isinstance(reference, str) else reference
    return table.names, codec.encoding.from_xyz(table.xyz)


def resolve_targets(
    targets: Mapping[int, str],
    measured: np.ndarray,
    codec: Codec,
    table_named: Callable[[str], Table | str],
) -> Reference:
    """Return what each measured patch should be, by its number from 1; NaN without a target.

    ``table_named`` gives the table that a target names. That of "other layer" holds the same
    patches as that layer shows them.
    """
    space = codec.encoding
    wanted = np.full(measured.shape, np.nan)
    names = [f"patch {number}" for number in range(1, len(measured) + 1)]
    tables, grays = {}, np.zeros(len(measured), bool)
    for number, target in targets.items():
        index = number - 1
        if index >= len(measured) or not target:
            continue
        if target == NEUTRAL:
            grays[index] = True
        elif target == OTHER_LAYER:
            elsewhere = table_of(table_named(OTHER_LAYER), codec)[1]
            wanted[index] = elsewhere[index] if index < len(elsewhere) else np.nan
        elif patch := split_patch(target):
            if patch[0] not in tables:
                tables[patch[0]] = table_of(table_named(patch[0]), codec)
            table_names, colors = tables[patch[0]]
            if not 1 <= patch[1] <= len(colors):
                raise ValueError(f"{patch[0]} has no patch {patch[1]}. Choose another target.")
            names[index], wanted[index] = table_names[patch[1] - 1], colors[patch[1] - 1]
        else:
            wanted[index] = space.from_xyz(typed_xyz(target))
    # A neutral patch has no brightness of its own, so it follows the others' exposure.
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = (wanted @ space.luminance) / (measured @ space.luminance)
    exposure = np.median(ratios[np.isfinite(ratios)]) if np.isfinite(ratios).any() else 1
    wanted[grays] = exposure * (measured[grays] @ space.luminance)[:, None]
    sources = dict.fromkeys(map(_source_of, filter(None, targets.values())))
    return Reference(tuple(names), wanted @ space.to_xyz.T, ", ".join(sources))


def _source_of(target: str) -> str:
    """Say in a few words where a target comes from, for the correction's provenance."""
    if patch := split_patch(target):
        return PureWindowsPath(patch[0]).name  # which knows both kinds of slash
    return {NEUTRAL: NEUTRAL, OTHER_LAYER: "another photo"}.get(target, "typed colours")


def likeliest_patch(
    color: np.ndarray, white: np.ndarray, table: np.ndarray, space: Encoding
) -> int:
    """Return the number of the table's colour that a patch most resembles.

    ``white`` is how a white surface looks in the image; it stands for the table's lightest patch.
    """
    adapted = color / white * (table @ space.luminance).max()
    return int(np.argmin(delta_e(np.broadcast_to(adapted, table.shape), table, space))) + 1
