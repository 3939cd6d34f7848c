"""The saved form of a recipe. docs/format.md describes it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import uncast
from uncast._color.encoding import as_encoding
from uncast._color.picture import Picture
from uncast._correction import storage as correction_storage
from uncast._correction.entries import (
    Format,
    codec_entries,
    codec_from,
    encoding_from,
    number,
    plain,
    require,
    typed,
)
from uncast._correction.value import Correction
from uncast._recipe import mark_storage
from uncast._recipe.mark_storage import known_keys, pack, unpack
from uncast._recipe.pixel_values import PixelValues, Statement

if TYPE_CHECKING:
    from uncast._chart.pattern import Pattern
    from uncast._match import Reference
    from uncast._patches.references.tables import Table
    from uncast._recipe.value import Recipe

FORMAT = Format("recipe", 1)
RECIPE_ENDING = ".recipe.json"  # of one that lies beside its image
_HEADER = ("format", "version", "made_by")
_MOST_REFERENCE_VALUES = 2**24


def to_document(recipe: Recipe) -> dict[str, Any]:
    """Return a recipe as plain JSON values, without those that are at their default."""
    document: dict[str, Any] = {
        "format": FORMAT.name,
        "version": FORMAT.version,
        "made_by": uncast.__version__,
    }
    for name, form in _FORMS.items():
        value = getattr(recipe, name)
        entry = None if value is None else form.write(value)
        if entry and (name, entry) != ("if_missing", "raise"):
            document[name] = entry
    return document


def without_header(document: dict[str, Any]) -> dict[str, Any]:
    return {key: entry for key, entry in document.items() if key not in _HEADER}


def from_document(document: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of a ``Recipe``. No unknown entry is passed over."""
    said = known_keys(without_header(document), _FORMS)
    return {name: _FORMS[name].read(said, name) for name in {"family": 0, "method": 0, **said}}


def _options_entry(options: dict[str, Any]) -> dict[str, Any]:
    entry = plain(options)
    for name, value in entry.items():
        if not _is_option_value(value):
            raise ValueError(f"The option {name} cannot be saved. Give a number, not {value!r}.")
    return entry


def _options_from(parent: Any, key: str) -> dict[str, Any]:
    require(all(map(_is_option_value, typed(parent, key, dict).values())), key)
    return parent[key]


def _is_option_value(value: object) -> bool:
    if isinstance(value, list):
        return all(isinstance(item, int | float) and abs(item) < 2**53 for item in value)
    return isinstance(value, str | int | float | None)


def _chart_entry(chart: str | Pattern) -> Any:
    return chart if isinstance(chart, str) else mark_storage.chart_entry(chart)


def _chart_from(parent: Any, key: str) -> str | Pattern:
    entry = parent[key]
    return entry if isinstance(entry, str) else mark_storage.chart_from(entry, "pattern")


def _tables_entry(tables: dict[str, Table]) -> dict[str, Any]:
    return {name: mark_storage.chart_entry(table) for name, table in tables.items()}


def _tables_from(parent: Any, key: str) -> dict[str, Table]:
    entries = typed(parent, key, dict)
    return {name: mark_storage.chart_from(entry, "table") for name, entry in entries.items()}


def _correction_from(parent: Any, key: str) -> Correction:
    correction_storage.FORMAT.check_header(parent[key], key)
    return Correction._from_document(parent[key])


def _flat_field_from(parent: Any, key: str) -> Correction:
    flat_field = _correction_from(parent, key)
    require(not flat_field._transform.has_color_stages, key)
    return flat_field


def _reference_entry(reference: Reference) -> dict[str, Any]:
    picture = reference.picture
    return {
        "name": reference.name,
        **codec_entries(picture.codec),
        "pixels": pack(picture.array),
        "masked": None if picture.masked is None else pack(picture.masked),
        "mask": None if reference.mask is None else pack(reference.mask),
    }


def _reference_from(parent: Any, key: str) -> Reference:
    from uncast._match import Reference

    entry, codec = parent[key], codec_from(parent[key])
    pixels = unpack(entry, "pixels", _MOST_REFERENCE_VALUES)
    require(pixels.ndim == 3 and pixels.shape[2] in (3, 4) and pixels.dtype == codec.dtype, key)
    masks = []
    for name, shape in (("masked", pixels.shape), ("mask", pixels.shape[:2])):
        mask = None if entry[name] is None else unpack(entry, name, pixels.size)
        require(mask is None or (mask.shape, mask.dtype) == (shape, bool), name)
        masks.append(mask)
    picture = Picture(pixels, codec, -1, masks[0])
    return Reference(picture, masks[1], typed(entry, "name", str, type(None)))


def _pixels_entry(pixels: PixelValues | Statement) -> dict[str, Any]:
    values = dict(pixels._asdict() if isinstance(pixels, Statement) else vars(pixels))
    if values["encoding"] is not None:
        values["encoding"] = as_encoding(values["encoding"]).name_or_self
    if values.get("said_of"):
        values["said_of"] = _pixels_entry(values["said_of"])
    return {name: plain(value) for name, value in values.items() if value is not None}


def _pixels_from(parent: Any, key: str) -> PixelValues:
    entry = known_keys(parent[key], vars(PixelValues()))
    values = _encoding_and_levels(entry)
    if "bands" in entry:
        values["bands"] = bands = tuple(typed(entry, "bands", list))
        require(len(bands) == 3 and all(type(band) in (int, str) for band in bands), "bands")
    if "said_of" in entry:
        said_of = known_keys(entry["said_of"], Statement._fields)
        values["said_of"] = Statement(typed(said_of, "dtype", str), **_encoding_and_levels(said_of))
    return PixelValues(**values)


def _encoding_and_levels(entry: dict[str, Any]) -> dict[str, Any]:
    levels = [name for name in ("black_level", "white_level") if name in entry]
    values: dict[str, Any] = {name: number(entry, name) for name in levels}
    if "encoding" in entry:
        values["encoding"] = encoding_from(entry["encoding"]).name_or_self
    return values


class _Form(NamedTuple):
    """How one attribute is written, and how it is read from the entry under its name."""

    write: Callable[[Any], Any]
    read: Callable[[Any, str], Any]


_TEXT = _Form(str, lambda parent, key: typed(parent, key, str))
_MARKS = _Form(mark_storage.marks_entry, mark_storage.marks_from)
_FORMS = {
    "family": _TEXT,
    "method": _TEXT,
    "options": _Form(_options_entry, _options_from),
    "trim": _Form(mark_storage.trim_entry, mark_storage.trim_from),
    "per_frame": _Form(bool, lambda parent, key: typed(parent, key, bool)),
    "smooth": _Form(plain, lambda parent, key: number(parent, key, low=0)),
    "if_missing": _TEXT,
    "pixels": _Form(_pixels_entry, _pixels_from),
    "chart": _Form(_chart_entry, _chart_from),
    "reference": _TEXT,
    "marks": _MARKS,
    "mask": _MARKS,
    "hold": _MARKS,
    "tables": _Form(_tables_entry, _tables_from),
    "reference_image": _Form(_reference_entry, _reference_from),
    "flat_field": _Form(Correction._document, _flat_field_from),
    "correction": _Form(Correction._document, _correction_from),
}
