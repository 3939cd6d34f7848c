"""The ``Correction``."""

import html
import math
import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from uncast._atomic import atomic_output
from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture
from uncast._color.spaces import light_of_temperature
from uncast._color.transform import Transform, neutralizing_gains
from uncast._correction import cube, entries, storage
from uncast._correction.altered_report import after_trim
from uncast._correction.applying import apply_transform
from uncast._correction.evidence import Evidence
from uncast._correction.joining import joined
from uncast._correction.match_report import MatchReport
from uncast._correction.provenance import Provenance, Step
from uncast._correction.report import PatchReport
from uncast._correction.tiling import Progress, correct
from uncast._kernels.plan import plan_for
from uncast._terms import term


@dataclass(frozen=True, eq=False, repr=False)
class Correction:
    """A colour correction that can be applied, saved and applied again.

    Get one from a ``fit_*`` function or from `load`. It never changes.

    Attributes
    ----------
    method : str
        The method that made it.
    illuminant : tuple of 3 float or None
        The light that it removes, as linear RGB of unit length, if there is one.
    confidence : float or None
        From 0 to 1, for methods that can judge their own estimate.
    report : PatchReport or None
        How well it fits, if it was made from known colours.
    warnings : tuple of str
        What was said while it was fitted.
    match_report : MatchReport or None
        What it rests on, if it matches one image to another.

    Examples
    --------
    >>> import uncast
    >>> image = uncast.data.one_light()
    >>> correction = uncast.fit_white_balance(image, "gray_world")
    >>> correction.kind
    'global'
    >>> correction.apply(image).dtype
    dtype('uint8')
    """

    _transform: Transform
    _codec: Codec
    method: str
    illuminant: tuple[float, ...] | None = None
    confidence: float | None = None
    report: PatchReport | None = None
    warnings: tuple[str, ...] = ()
    match_report: MatchReport | None = None
    _provenance: Provenance | None = None
    # For a flat field from files: the EXIF orientation in which its grids are upright.
    _sensor_orientation: int | None = None
    _evidence: Evidence | None = None  # not saved
    # In place of the report after a trim or smoothing: the chart's patches as they now come out.
    _altered_report: PatchReport | None = None

    @property
    def kind(self) -> str:
        """``"global"``, ``"spatial"`` (varies with position) or ``"chromatic"`` (with colour)."""
        return self._transform.kind

    @property
    def encoding(self) -> str | Encoding:
        """The encoding of the image that it was fitted on."""
        return self._codec.encoding.name_or_self

    def apply(
        self,
        image: Any,
        *,
        channel_axis: int = -1,
        encoding: str | Encoding | None = None,
        black_level: float | None = None,
        white_level: float | None = None,
        keep_highlights: bool = True,
        out: np.ndarray | None = None,
    ) -> Array:
        """Return a corrected copy of an image or a stack.

        Parameters
        ----------
        image : (..., M, N, 3 or 4) array, or (N, 3) array_like
            An image, or a table of colours as `fit_colors` takes it. Python integers
            count as values of the fitted image if they fit its dtype.
            A Dask or Zarr array gives a lazy Dask array. A spatial correction
            is stretched over the frame, whatever its size.
        channel_axis : int, optional
            The axis that holds the channels.
        encoding : str, optional
            By default, that of the fitted image. Colours in another encoding are
            converted for the correction and returned in their own.
        black_level, white_level : float, optional
            By default, those of the fitted image if the dtype is the same, and
            otherwise the dtype's full range.
        keep_highlights : bool, optional
            Keep blown highlights white. With False, clipped pixels get the same
            arithmetic as all others.
        out : numpy array, optional
            Where to put the result, which saves the cost of fresh memory. It has
            the image's shape and dtype, and may be the image itself. A lazy
            image is computed into it.

        Returns
        -------
        array
            Of the input's shape and dtype. Integers are rounded and clipped.
            A masked array keeps its mask, and the values under it. An xarray
            keeps its dimensions, coordinates and attributes.
        """
        described = channel_axis, encoding, black_level, white_level
        return apply_transform(
            self._transform, self._codec, image, *described, keep_highlights, out
        )

    def _apply(
        self,
        picture: Picture,
        keep_highlights: bool = True,
        progress: Progress | None = None,
        *,
        origin: tuple[int, int] = (0, 0),
        size: tuple[int, int] | None = None,
        out: np.ndarray | None = None,
    ) -> Array:
        """Correct a picture, which may be the part of a frame of ``size`` from ``origin`` on."""
        space = self._codec.encoding
        get_plan = partial(plan_for, self._transform, space, picture.codec, keep_highlights)
        return correct(picture, get_plan, origin, size or picture.size, out, progress)

    def adjust(
        self, *, strength: float = 1, temperature: float = 0, tint: float = 0, exposure: float = 0
    ) -> "Correction":
        """Return a trimmed correction, without the report, which no longer describes it.

        Parameters
        ----------
        strength : float, optional
            From 0 (no correction) through 1 to 2.
        temperature : float, optional
            From -100 (cooler) to 100 (warmer), in mireds away from 6500 K.
        tint : float, optional
            From -100 (greener) to 100 (more magenta); 100 is half a stop of green.
        exposure : float, optional
            From -4 (darker) to 4 (brighter), in stops.

        Returns
        -------
        Correction
        """
        if not (0 <= strength <= 2 and abs(temperature) <= 100 and abs(tint) <= 100):
            raise ValueError(
                "Give strength from 0 to 2, and temperature and tint from -100 to 100."
            )
        if not abs(exposure) <= 4:
            raise ValueError("Give exposure from -4 to 4 stops.")
        if (strength, temperature, tint, exposure) == (1, 0, 0, 0):
            return self
        space, old, chart = self._codec.encoding, self._transform, self._current_report
        trim = np.array([1, 2 ** (-tint / 200), 1])
        if temperature:
            shifted = light_of_temperature(1e6 / (1e6 / 6500 + temperature), space)
            trim *= shifted / light_of_temperature(6500, space)
        # Without any correction, a sensor's values should still be balanced for daylight.
        daylight = neutralizing_gains(1 / space.daylight_gains, space.luminance)
        gains = old.gains**strength * daylight ** (1 - strength)
        transform = replace(
            old,
            field=None if old.field is None else old.field ** np.float32(strength),
            # More than the whole of a dark frame is never there to remove.
            dark=None if old.dark is None else old.dark * np.float32(min(strength, 1)),
            first_gains=None if old.first_gains is None else old.first_gains**strength,
            mix=old.mix * strength if old.has_color_stages else 1,
            gains=gains * trim / math.fsum(trim * space.luminance) * 2.0**exposure,
        )
        clips = self._codec.dtype.kind != "f"
        given = {"temperature": temperature, "tint": tint, "exposure": exposure}
        moved = {"strength": strength} if strength != 1 else {}
        moved |= {name: value for name, value in given.items() if value}
        return replace(
            self._followed_by(Step.of("trimmed", options=moved)),
            _transform=transform,
            report=None,
            _altered_report=chart and after_trim(chart, old, transform, strength, clips=clips),
            match_report=None,
            _evidence=None,
        )

    def then(self, other: "Correction") -> "Correction":
        """Return one correction that does this one and then another.

        Pixels are rounded and clipped only at the end, so the result differs a
        little from that of applying the two in turn, most of all near white.

        Parameters
        ----------
        other : Correction
            Of any kind, fitted on an image that this one has already corrected.

        Returns
        -------
        Correction
            With the other's illuminant, confidence and report.

        Raises
        ------
        ValueError
            If this one is more than a flat field, a gain field or plain gains,
            or if the two were fitted with different encodings or levels.

        Examples
        --------
        >>> import uncast
        >>> image = uncast.data.one_light()
        >>> first = uncast.fit_white_balance(image, "gray_world")
        >>> second = uncast.fit_white_balance(first.apply(image), "max_rgb")
        >>> first.then(second).method
        'gray_world + max_rgb'
        """
        if not isinstance(other, Correction):
            raise TypeError(f"then() takes a Correction, not {type(other).__name__}.")
        if self._transform.has_color_stages:
            raise ValueError(
                f"Only a flat field or plain gains can come first, and this correction, by "
                f"{self.method}, is more than that. Apply the two in turn."
            )
        mine, theirs = self._codec, other._codec
        if mine.encoding.balanced != theirs.encoding.balanced:
            raise ValueError(
                f"The corrections were fitted on {mine.encoding} and on {theirs.encoding}. "
                "Fit both with the same encoding."
            )
        if mine.dtype == theirs.dtype and (mine.black, mine.white) != (theirs.black, theirs.white):
            raise ValueError(
                f"The corrections were fitted on levels {mine.black:g} to {mine.white:g} and "
                f"{theirs.black:g} to {theirs.white:g}. "
                f"Fit both with the same {term('black_level')} and {term('white_level')}."
            )
        return replace(
            other,
            _transform=joined(self._transform, other._transform),
            _codec=mine,
            _evidence=None,
            _provenance=self._history.followed_by(*other._history.steps),
            _sensor_orientation=self._sensor_orientation or other._sensor_orientation,
            method=f"{self.method} + {other.method}",
            warnings=tuple(dict.fromkeys(self.warnings + other.warnings)),
        )

    def describe(self) -> str:
        """Return a sentence for a methods section.

        It names the version, the method and its paper, the chart, the reference and the options.

        Examples
        --------
        >>> import uncast
        >>> uncast.fit_white_balance(uncast.data.one_light(), "shades_of_gray", p=4).describe()
        ... # doctest: +ELLIPSIS
        'With uncast ..., colours were white-balanced by the method shades_of_gray (Fin...; p=4).'
        """
        return self._history.sentence()

    @property
    def _current_report(self) -> PatchReport | None:
        """The chart's patches under this correction, whether or not it was altered since."""
        return self.report or self._altered_report

    @property
    def _history(self) -> Provenance:
        return self._provenance or Provenance.unrecorded(self.method)

    def _made_by(self, step: Step) -> "Correction":
        """Return it with this as the one step of its provenance."""
        return replace(self, _provenance=Provenance((step,)))

    def _followed_by(self, step: Step) -> "Correction":
        """Return it with a further step in its provenance."""
        return replace(self, _provenance=self._history.followed_by(step))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the correction to a file, which is replaced in one step.

        Parameters
        ----------
        path : str or path
            A name that ends in ``.cube`` gets a 3D LUT for other programs, from
            and to the fitted image's encoding. Any other gets JSON, for `load`.

        Raises
        ------
        ValueError
            If a LUT is asked of a spatial correction.
        """
        is_lut = Path(path).suffix.lower() == cube.SUFFIX
        text = cube.to_text(self._transform, self._codec, self.method) if is_lut else self.to_json()
        with atomic_output(path) as draft:
            draft.write_text(text, encoding="utf-8", newline="\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Correction":
        """Read a saved correction.

        Raises
        ------
        ValueError
            If the file is damaged, oversized, from a newer version, or a LUT.
        """
        with Path(path).open("rb") as file:
            return storage.FORMAT.parse(storage.FORMAT.read(file, path), path, cls._from_document)

    def to_json(self) -> str:
        """Return the text that `save` writes."""
        return entries.to_text(self._document())

    @classmethod
    def from_json(cls, text: str) -> "Correction":
        """Return the correction that `to_json` described."""
        return storage.FORMAT.parse(text, "The text", cls._from_document)

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> "Correction":
        return cls(**storage.from_document(document))

    def _document(self) -> dict[str, Any]:
        """Return the saved form as plain values. This compresses any field, which may be slow."""
        return storage.to_document(**vars(self))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Correction):
            return False
        return self is other or storage.are_equal(vars(self), vars(other))

    def __hash__(self) -> int:
        return hash((self.method, self._codec, self.illuminant))

    def __repr__(self) -> str:
        return f"<Correction: {self.kind}, by {self.method}, for {self.encoding}>"

    def _repr_html_(self) -> str:
        """Show in Jupyter how it was made, its figures and warnings, and its report."""
        figures = self.match_report.summary() if self.match_report else {}
        figures |= {"light": self.illuminant, "confidence": self.confidence}
        lines = [self.describe()]
        lines += [
            f"{name.replace('_', ' ').capitalize()}: {np.round(value, 3).tolist()}"
            for name, value in figures.items()
            if isinstance(value, float | tuple)
        ]
        lines += [f"Warning: {message}" for message in self.warnings]
        heading = html.escape(f"A {self.kind} correction, for {self.encoding}")
        paragraphs = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
        report = self.report._repr_html_() if self.report else ""
        return f"<div><strong>{heading}</strong>{paragraphs}{report}</div>"
