"""The ``Recipe``."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from uncast._atomic import atomic_output
from uncast._color.arrays import Array, labeled_like
from uncast._color.encoding import Encoding
from uncast._correction import entries
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile
from uncast._recipe import checks, fitting, opening, storage
from uncast._recipe.fitted import Corrections
from uncast._recipe.marks import Marks, Trim
from uncast._recipe.pixel_values import PixelValues

if TYPE_CHECKING:
    from uncast._chart.pattern import Pattern
    from uncast._match import Reference
    from uncast._patches.references.tables import Table


@dataclass(frozen=True, eq=False, repr=False)
class Recipe:
    """How to find the correction of any image. It can be saved and run again.

    A `Correction` is the answer for one image; a recipe is the question. Most come from `load`,
    having been saved by the panel or by ``--save-recipe``. Those also hold marks, a flat field
    and references, in attributes that are not public. A recipe never changes.

    Parameters
    ----------
    family : {"white_balance", "segments", "patches"}, optional
        The kind of correction. A loaded recipe may also have ``"match"`` or ``"apply"``.
    method : str, optional
        One of the family's methods.
    options : dict, optional
        The method's options, as `white_balance`, `balance_segments` and
        `balance_patches` list them.
    chart : str, optional
        For ``"patches"``, the name of the chart to find in each image, or ``"any"``.
    trim : dict, optional
        Keywords of `Correction.adjust`, applied after the fit.
    per_frame : bool, optional
        Treat each frame of a stack by itself. By default all share one fit.
    smooth : float, optional
        Fit each frame, and smooth over time. This is the Gaussian's sigma, in frames.

    See Also
    --------
    Correction : What a recipe gives for one image.

    Examples
    --------
    >>> import uncast
    >>> uncast.Recipe("patches", chart="colorchecker24", trim={"exposure": 0.2}).save("trays.json")
    >>> correction = uncast.Recipe.load("trays.json").fit(uncast.data.chart_scene())
    >>> correction.kind
    'chromatic'
    """

    family: str = "white_balance"
    method: str = "auto"
    options: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    chart: str | Pattern | None = None  # searched for; ``marks`` then give only ticks and targets
    trim: Trim = field(default_factory=Trim)
    per_frame: bool = False
    smooth: float = 0
    if_missing: str = "raise"

    mask: Marks | None = None  # where to measure
    marks: Marks | None = None  # segments or patches
    hold: Marks | None = None  # a region that is kept at its colour in the first frame
    # Where patches without a target get one: "neutral", a chart's name, or one of ``tables``.
    reference: str = ""
    tables: Mapping[str, Table] = field(default_factory=dict)
    reference_image: Reference | None = None  # for "match"
    correction: Correction | None = None  # for "apply"
    flat_field: Correction | None = None  # comes before the measuring and the correction
    pixels: PixelValues = field(default_factory=PixelValues)

    def __post_init__(self) -> None:
        if not isinstance(self.options, Mapping):
            raise TypeError(f"options must be a dict, such as {{'p': 4}}, not {self.options!r}.")
        object.__setattr__(self, "options", dict(self.options))
        object.__setattr__(self, "trim", checks.as_trim(self.trim))

    def fit(
        self,
        image: Any,
        *,
        channel_axis: int = -1,
        encoding: str | Encoding | None = None,
        black_level: float | None = None,
        white_level: float | None = None,
    ) -> Corrections:
        """Return an image's correction, as the panel and the shell would.

        Parameters
        ----------
        image : array, path or `uncast.io.ImageFile`
            A file brings its own encoding, levels and pyramid.
        channel_axis : int, optional
            The axis of an array that holds the channels.
        encoding : str, optional
            By default the recipe's, or else the file's, or else ``"srgb"``.
        black_level, white_level : float, optional
            By default the recipe's, or else the file's, or else the dtype's range.

        Returns
        -------
        Correction or dict
            With the flat field and the trims. If the recipe treats each frame of a stack
            by itself, one for each frame, under its tuple of indices.
        """
        recipe, described = self._meeting(image, channel_axis, encoding, black_level, white_level)
        return fitting.fit(recipe, described).trimmed(self.trim)

    def apply(
        self,
        image: Any,
        *,
        channel_axis: int = -1,
        encoding: str | Encoding | None = None,
        black_level: float | None = None,
        white_level: float | None = None,
    ) -> Array | ImageFile:
        """Fit an image's correction and apply it. The parameters are those of `fit`.

        Returns
        -------
        array or `uncast.io.ImageFile`
            For an array, one of its shape and dtype. For a file, what `uncast.io.write` takes.
        """
        recipe, described = self._meeting(image, channel_axis, encoding, black_level, white_level)
        corrections = fitting.fit(recipe, described).trimmed(self.trim)
        done = described.corrected(corrections, black_level=recipe.pixels.black_level_of(described))
        if opening.is_file(image):
            return done
        return labeled_like(image, np.moveaxis(done.pixels, -1, channel_axis))

    def _meeting(
        self,
        image: Any,
        channel_axis: int,
        encoding: str | Encoding | None,
        black_level: float | None,
        white_level: float | None,
    ) -> tuple[Recipe, ImageFile]:
        """Return the recipe with the caller's word on the pixel values, and the described image."""
        checks.check(self)
        described = opening.as_image_file(self, image, channel_axis, overruled=bool(encoding))
        if encoding is not None:
            described = replace(described, encoding=encoding)
        if white_level is not None:
            described = replace(described, white_level=white_level)
        if black_level is None:
            return self, described
        return replace(self, pixels=PixelValues(black_level=black_level)), described

    @property
    def _is_time_lapse(self) -> bool:
        """Whether a frame's correction depends on the frames before and after it."""
        return bool(self.smooth or self.hold) or self.if_missing == "nearest"

    def _follows_frames(self, stack_shape: tuple[int, ...]) -> bool:
        """Say whether each frame of such an image gets a correction of its own."""
        return bool(stack_shape) and (self.per_frame or self._is_time_lapse)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the recipe as one JSON file that needs no other. It is replaced in one step."""
        text = self.to_json()
        with atomic_output(path) as draft:
            draft.write_text(text, encoding="utf-8", newline="\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Recipe:
        """Read a saved recipe. This runs no code and opens no other file.

        Raises
        ------
        ValueError
            If the file is damaged, oversized, or from a newer version.
        """
        with Path(path).open("rb") as file:
            return storage.FORMAT.parse(storage.FORMAT.read(file, path), path, cls._from_document)

    def to_json(self) -> str:
        """Return the text that `save` writes."""
        checks.check(self)
        return entries.to_text(storage.to_document(self))

    @classmethod
    def from_json(cls, text: str) -> Recipe:
        """Return the recipe that `to_json` described."""
        return storage.FORMAT.parse(text, "The text", cls._from_document)

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Recipe:
        recipe = cls(**storage.from_document(document))
        checks.check(recipe)
        return recipe

    def __eq__(self, other: object) -> bool:
        """Say whether the two would be saved alike. That is slow with large labels."""
        if not isinstance(other, Recipe):
            return False
        return self is other or storage.to_document(self) == storage.to_document(other)

    def __hash__(self) -> int:
        return hash((self.family, self.method))

    def __repr__(self) -> str:
        return f"<Recipe: {self.family}, by {self.method}>"
