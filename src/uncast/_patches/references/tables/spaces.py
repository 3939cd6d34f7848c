"""From a table's numbers to XYZ, in the space that the file states or that the caller gives."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from uncast._chart.catalog import shares_of_white
from uncast._color.encoding import D50, D65, ENCODINGS, adaptation_to_d65, xy_to_xyz
from uncast._patches.references.tables.headings import Columns
from uncast._patches.references.tables.sheet import Sheet
from uncast._patches.references.tables.statements import Statement, Topic, in_label, of_illuminant
from uncast._terms import term
from uncast._warnings import warn

_RGB_NAMES = {
    "srgb": "sRGB",
    "display-p3": "Display P3",
    "adobe-rgb": "Adobe RGB",
    "prophoto": "ProPhoto RGB",
    "rec2020": "Rec. 2020",
}
_CieSpace = Literal["lab", "lab-d50", "lab-d65", "xyz", "xyz-d50", "xyz-d65"]
_RgbSpace = Literal["linear", "srgb", "display-p3", "adobe-rgb", "prophoto", "rec2020"]
Space = Literal["auto", _CieSpace, _RgbSpace]
SPACES: tuple[str, ...] = get_args(Space)
_GIVEN = "reference_space"
_TOPICS_OF: dict[str, tuple[Topic, ...]] = {
    "lab": ("white", "observer"),
    "xyz": ("white", "observer"),
    "rgb": ("primaries", "curve", "scale"),
}
# Patches outside an RGB gamut are listed with values a little beyond its range.
_RGB_RANGE = (-0.3, 1.2)
_MOST_LIGHTNESS, _MOST_CHROMA, _MOST_XYZ = 110, 200, 200
_GRAY_TOLERANCE = 0.05  # of X/Y and Z/Y; D50 and D65 differ by 0.3 in Z/Y


def _given(space: str) -> list[Statement]:
    """Return a value of ``reference_space`` as statements."""
    model, _, white = space.partition("-")
    facts: dict[Topic, str] = {}
    if model in ("lab", "xyz"):
        facts = {"model": model, "white": white.upper()}
    elif space == "linear":
        facts = {"model": "rgb", "primaries": "srgb", "curve": "linear"}
    elif space != "auto":
        facts = {"model": "rgb", "primaries": space, "curve": "encoded"}
    return [Statement(topic, value, _GIVEN) for topic, value in facts.items() if value]


def _settle(topic: Topic, statements: Sequence[Statement]) -> Statement | None:
    """Return the first statement on a topic, unless the place that makes it also denies it."""
    found = [x for x in statements if x.topic == topic]
    rivals = [x for x in found if x.where == found[0].where and x.value != found[0].value]
    if rivals:
        raise ValueError(
            f"it states both {found[0].value} and {rivals[0].value} in {found[0].where}. Leave "
            f"one, or say which holds with {term('reference_space')}."
        )
    return found[0] if found else None


def choose_columns(sheet: Sheet, space: str) -> Columns:
    """Return the best set of colour columns: one that is understood, and Lab before RGB."""
    given = {x.topic: x.value for x in _given(space)}
    model = given.get("model")
    offered = [columns for columns in sheet.color_columns if model in (None, columns.model)]
    if not offered and len(sheet.color_columns) == 1:  # the caller knows better than the headings
        return replace(sheet.color_columns[0], model=model)
    if not offered:
        raise ValueError(f"it has no columns headed for {space}. Change {term('reference_space')}.")

    def doubts(columns: Columns) -> tuple[bool, ...]:
        stated = {x.topic: x.value for x in columns.statements}
        # Beside Lab or XYZ, plain RGB columns are a device's, and never a way out.
        is_plain_rgb = columns.model == "rgb" and "primaries" not in stated
        return (
            any(stated.get(topic, value) != value for topic, value in given.items()),
            is_plain_rgb and any(other.model != "rgb" for other in offered),
            "unknown" in stated or stated.get("primaries", "srgb") not in _RGB_NAMES,
            stated.get("observer") == "10",
        )

    return min(offered, key=doubts)


def stating_columns(sheet: Sheet) -> dict[int, list[Statement]]:
    """Return the columns that name the space, such as one of "D65", with what they state."""
    lights = sheet.headed("(ref(erence)?)?(illum(inant)?|white(point)?|lightsource)(observer)?")
    labels = sheet.headed("(colou?r|rgb)?space|encoding|(icc)?profile")
    observers = sheet.headed("observer(angle)?")  # who may also be people
    found = {}
    for number in range(len(sheet.rows[0].cells)):
        cells = sorted(set(sheet.column(number)) - {""})
        read = of_illuminant if number in lights else in_label
        if number in lights + labels:
            found[number] = [x for cell in cells[:10] for x in read(cell, "a column")]
        elif number in observers:
            found[number] = [
                Statement("observer", "10", "a column") for x in cells if x[:2] == "10"
            ]
        elif len(cells) == 1 < len(sheet.rows) and len(cells[0]) > 2:
            statements = read(cells[0], "a column")
            if statements and all(x.topic != "unknown" for x in statements):
                found[number] = statements
    return found


def to_xyz(sheet: Sheet, columns: Columns, space: str) -> tuple[np.ndarray, str]:
    """Return the colours adapted to D65, and in words what they were taken to be."""
    values, given = sheet.values(columns.numbers), _given(space)
    in_columns = [x for statements in stating_columns(sheet).values() for x in statements]
    stated = [*columns.statements, *in_columns, *sheet.statements]
    if not given:
        _refuse_unknown(stated)
    model = given[0].value if given else columns.model or _guess_model(values, stated)
    facts = {x.topic: x for topic in _TOPICS_OF[model] if (x := _settle(topic, given + stated))}
    for fact in given:
        other = next((x for x in stated if x.topic == fact.topic != "model"), fact)
        if other.value != fact.value:
            warn(f"The reference states {other.value}, but was read as {space}, as you asked.")
    said = {topic: fact.value for topic, fact in facts.items()}
    if model == "rgb":
        xyz, words = _from_rgb(values, said)
        is_assumed = not said.keys() & {"primaries", "curve"}
    else:
        xyz, words = _from_lab_or_xyz(model, values, said)
        is_assumed = "white" not in said
    if is_assumed:
        return xyz, f"{words} ({'judged by its greys' if model == 'xyz' else 'assumed'})"
    places = dict.fromkeys(fact.where for fact in facts.values())
    return xyz, f"{words} (from {' and '.join(places)})"


def _refuse_unknown(stated: Sequence[Statement]) -> None:
    for statement in stated:
        is_other_model = statement.topic == "model" and statement.value not in _TOPICS_OF
        if statement.topic == "unknown" or is_other_model:
            raise _not_known(statement.value, f"colour space, in {statement.where}")


def _not_known(name: str, what: str) -> ValueError:
    return ValueError(f"it names {name!r}, which is not a known {what}. {_remedy()}")


def _guess_model(values: np.ndarray, stated: Sequence[Statement]) -> str:
    """Tell unheaded columns apart by their range, or failing that by the file's notes."""
    if values[:, 1:].min() < -1 and 0 <= values[:, 0].min() <= values[:, 0].max() <= 100:
        return "lab"
    if values.min() >= 0 and 120 < values.max() <= 255:  # more than any L or XYZ
        return "rgb"
    models = {x.value for x in stated if x.topic == "model"}
    models |= {"rgb" for x in stated if x.topic == "primaries"}
    if len(models) == 1:
        return models.pop()
    raise ValueError(
        "its numbers could be sRGB, Lab or XYZ. Head the columns R, G, B or L, a, b or X, Y, Z, "
        f"or give {term('reference_space')}."
    )


def _from_rgb(values: np.ndarray, said: dict[Topic, str]) -> tuple[np.ndarray, str]:
    primaries, curve = said.get("primaries", "srgb"), said.get("curve", "encoded")
    if curve == "linear" and primaries.endswith("709"):  # it differs from sRGB in its curve alone
        primaries = "srgb"
    if primaries not in _RGB_NAMES:
        raise _not_known(primaries, "RGB space")
    is_adobes_own = primaries == "adobe-rgb" and re.search("2[.,]2$", curve)
    if curve not in ("linear", "encoded") and not is_adobes_own:
        raise _not_known(curve, f"curve of {_RGB_NAMES[primaries]}")
    scale = _full_scale(values, said.get("scale"), curve == "linear")
    low, high = (scale * limit for limit in _RGB_RANGE)
    if values.min() < low or values.max() > high:
        ranges = scale if "scale" in said else "1, to 255 or to 65535"
        raise ValueError(f"RGB values must run from 0 to {ranges}.")
    encoding = ENCODINGS[primaries]
    linear = values / scale if curve == "linear" else encoding.decode(values / scale)
    name = "linear " * (curve == "linear") + _RGB_NAMES[primaries]
    return linear @ encoding.to_xyz.T, f"{name}, 0 to {scale}"


def _full_scale(values: np.ndarray, stated: str | None, is_linear: bool) -> int:
    """Return the value of white in a table of RGB."""
    top = values.max()
    if stated and stated.isdecimal():
        return int(stated)
    if top <= _RGB_RANGE[1]:
        return 1
    if stated and top <= 255 and not stated.startswith("8"):
        raise ValueError(
            f"it states {stated}, but no value is above 255. Correct one or the other."
        )
    if stated:
        return 2 ** int(re.sub(r"\D", "", stated)) - 1
    if is_linear and top <= 100:
        raise ValueError(
            'its linear values could run to 100 or to 255. Add "0-100" or "0-255" to the headings.'
        )
    return 65535 if np.all(values % 1 == 0) and top > 1023 else 255


def _from_lab_or_xyz(
    model: str, values: np.ndarray, said: dict[Topic, str]
) -> tuple[np.ndarray, str]:
    observer = said.get("observer", "2")
    if model == "lab":
        lightness = values[:, 0]
        if (
            lightness.min() < 0
            or lightness.max() > _MOST_LIGHTNESS
            or np.abs(values).max() > _MOST_CHROMA
        ):
            raise ValueError("L must run from 0 to 100, and a and b from -200 to 200.")
        # Chart makers and CGATS give Lab under D50 unless they say otherwise.
        light = said.get("white", "D50")
        white = _white_point(light, observer)
        xyz = shares_of_white(values) * white
    else:
        if values.min() < 0 or values.max() > _MOST_XYZ:
            raise ValueError("XYZ values must run from 0 to about 1, or to about 100.")
        xyz = values / (100 if values.max() > 2 else 1)
        light = said.get("white") or _light_of_grays(xyz)
        white = _white_point(light, observer)
    words = f"{'Lab' if model == 'lab' else 'XYZ'} under {light}"
    if observer == "10":
        words += ", 10° observer"
        warn(
            "The reference is for the 10° observer and images are for the 2° one, so its "
            "saturated colours will be a little off. Export it for 2° if you can."
        )
    return xyz @ adaptation_to_d65(white).T, words


def _white_point(light: str, observer: str) -> np.ndarray:
    if observer == "2" and light in ("D50", "D65"):
        return D50 if light == "D50" else D65
    import colour

    name = "CIE 1964 10" if observer == "10" else "CIE 1931 2"
    whites = dict(colour.CCS_ILLUMINANTS[f"{name} Degree Standard Observer"])
    spelling = re.sub(r"^F(?=\d)", "FL", light)
    if spelling not in whites:
        raise _not_known(light, "illuminant")
    return xy_to_xyz(*whites[spelling])


def _light_of_grays(xyz: np.ndarray) -> str:
    """Choose D50 or D65 by which of them clearly more patches have the chromaticity of."""
    relative = xyz / np.maximum(xyz[:, 1:2], 1e-9)
    d50, d65 = (
        (np.abs(relative / white - 1).max(axis=1) < _GRAY_TOLERANCE).sum() for white in (D50, D65)
    )
    if max(d50, d65) < 2 + 2 * min(d50, d65):
        raise ValueError(
            "it does not say whether its XYZ is under D50 or D65. "
            f"Give {term('reference_space')} as xyz-d50 or xyz-d65."
        )
    return "D50" if d50 > d65 else "D65"


def _remedy() -> str:
    return f"Convert the table, or say what it holds with {term('reference_space')}."
