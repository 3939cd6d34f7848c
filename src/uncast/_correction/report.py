"""How well a correction fits the colours that it was made from."""

import html
import math
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from uncast._color.encoding import D50, D65, LINEAR, Encoding, adaptation_to_d65
from uncast._color.spaces import angle, delta_e, to_display, to_lab
from uncast._methods import unknown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The one reason for leaving a patch out that is no fact about the patch itself.
FAR_OFF = "far off the fit"
# Fewer patches than this cannot predict one another.
ENOUGH_TO_CHECK = 8
_COLOR_TABLES = ("measured", "reference", "corrected", "held_out")
_OPTIONAL_FIGURES = ("mm_per_pixel", "light_falloff", "exposure_change", "outside_share")
_WHITES = {"D65": D65, "D50": D50}
_ERRORS = ("delta_e_before", "delta_e", "delta_e_held_out", "angle")
_MOST_ROWS_SHOWN = 300


def _with_nulls(table: np.ndarray) -> list[list[float | None]]:
    return [[value if math.isfinite(value) else None for value in row] for row in table.tolist()]


def _html_row(row: dict[str, Any], swatches: np.ndarray) -> str:
    """Return one of `PatchReport.rows`, with its three 8-bit swatches, as a row of a table."""
    cells = [f"<td>{row['patch']}</td><td>{html.escape(row['name'])}</td>"]
    for key, color in zip(("measured", "corrected", "reference"), swatches, strict=True):
        lab = [row[f"{key}_{axis}"] for axis in "Lab"]
        style = f"background:#{color.tobytes().hex()};color:{'#000' if lab[0] > 55 else '#fff'}"
        text = " ".join(f"{value:.1f}" for value in lab)
        cells.append("<td></td>" if math.isnan(lab[0]) else f'<td style="{style}">{text}</td>')
    cells += [f"<td>{row[key]:.1f}</td>".replace("nan", "") for key in _ERRORS[:3]]
    return f"<tr>{''.join(cells)}<td>{html.escape(row['left_out'])}</td></tr>"


@dataclass(frozen=True, eq=False, repr=False)
class PatchReport:
    """Each patch before and after a correction, beside its reference.

    Colours are (N, 3) linear RGB, and NaN where there is none. ``print(report)``
    gives a table, and Jupyter shows one with swatches.

    Attributes
    ----------
    model : str
        The model that was fitted, in words.
    names : tuple of str
        The patches' names.
    left_out : tuple of str
        Why each patch was not used, such as ``"clipped"``; empty for those that were.
    measured, reference, corrected : ndarray
        What each patch was, should be, and became.
    held_out : ndarray
        What each patch becomes when the whole fit is made without it.
    reference_space : str or None
        The colour space that a table of references was read in, in words.
    mm_per_pixel : float or None
        The scale at the middle of the chart, if the chart's size is known.
    light_falloff : float or None
        The dimmest light on the chart over the brightest; 1 if it is even. With method
        ``"auto"``, ``corrected`` and ``held_out`` are as they would be in even light.
    exposure_change : float or None
        How many stops brighter the correction makes the patches.
    outside_share : float or None
        The share of the image, from 0 to 1, whose colours lie far from every patch.

    Examples
    --------
    >>> import uncast
    >>> image = uncast.data.chart_scene()
    >>> report = uncast.fit_patches(image, uncast.find_chart(image), "colorchecker24").report
    >>> report.leave_one_out_error < 3
    True
    """

    model: str
    names: tuple[str, ...]
    left_out: tuple[str, ...]
    measured: np.ndarray
    reference: np.ndarray
    corrected: np.ndarray
    held_out: np.ndarray
    _space: Encoding
    _: KW_ONLY
    reference_space: str | None = None
    mm_per_pixel: float | None = None
    light_falloff: float | None = None
    exposure_change: float | None = None
    outside_share: float | None = None

    def __post_init__(self) -> None:
        for colors in (self.measured, self.reference, self.corrected, self.held_out):
            colors.flags.writeable = False

    @property
    def used(self) -> np.ndarray:
        """Whether each patch took part in the fit."""
        return np.array([not reason for reason in self.left_out])

    @property
    def delta_e_before(self) -> np.ndarray:
        """CIEDE2000 of each patch before the correction."""
        return delta_e(self.measured, self.reference, self._space)

    @property
    def delta_e(self) -> np.ndarray:
        """CIEDE2000 of each patch after the correction."""
        return delta_e(self.corrected, self.reference, self._space)

    @property
    def delta_e_held_out(self) -> np.ndarray:
        """CIEDE2000 of each patch when the fit is made without it."""
        return delta_e(self.held_out, self.reference, self._space)

    @property
    def angle(self) -> np.ndarray:
        """Degrees in XYZ between each corrected patch and its reference."""
        to_xyz = self._space.to_xyz.T
        return angle(self.corrected @ to_xyz, self.reference @ to_xyz)

    @property
    def leave_one_out_error(self) -> float:
        """Mean held-out CIEDE2000: what to expect on other colours. NaN if none can be spared.

        Patches that were dropped only because they fit badly count too. Those that were
        excluded, or seen to be covered, glaring or clipped, do not.
        """
        return float(self.delta_e_held_out[self._scored].mean())

    @property
    def leave_one_out_error_used(self) -> float:
        """The same mean over the used patches alone, which flatters a fit that dropped some."""
        return float(self.delta_e_held_out[self.used].mean())

    @property
    def _scored(self) -> np.ndarray:
        return np.array([reason in ("", FAR_OFF) for reason in self.left_out])

    @property
    def _is_checked(self) -> bool:
        """Whether there are enough patches for the leave-one-out error to mean much."""
        enough = self.used.sum() >= ENOUGH_TO_CHECK
        return enough and bool(np.isfinite(self.held_out[self.used]).all())

    def summary(self) -> dict[str, Any]:
        """Return the figures for the whole fit, with None for any that is unknown."""
        errors = {
            "leave_one_out_error": self.leave_one_out_error,
            "leave_one_out_error_used": self.leave_one_out_error_used,
        }
        return {
            "patches_used": int(self.used.sum()),
            **{key: None if math.isnan(error) else error for key, error in errors.items()},
            **{key: getattr(self, key) for key in (*_OPTIONAL_FIGURES, "reference_space")},
        }

    def rows(self, illuminant: str = "D65") -> list[dict[str, Any]]:
        """Return one dictionary for each patch, ready for ``csv`` or ``pandas``.

        Parameters
        ----------
        illuminant : {"D65", "D50"}, optional
            The white of the Lab columns. D65 agrees with `skimage.color.rgb2lab`, and
            D50, adapted by Bradford's transform, with chart makers. Errors are under D65.

        Returns
        -------
        list of dict
            The patch's number and name, its errors, why it was ``left_out``, its Lab
            (``measured_L``, ``corrected_a``, ``reference_b`` and so on) and the ``illuminant``.
        """
        if illuminant not in _WHITES:
            raise unknown("illuminant", illuminant, _WHITES)
        count = len(self.names)
        columns = {"patch": range(1, count + 1), "name": self.names}
        columns |= {key: getattr(self, key).tolist() for key in _ERRORS}
        columns["left_out"] = self.left_out
        if self.mm_per_pixel is not None:
            columns["mm_per_pixel"] = [self.mm_per_pixel] * count
        for key in ("measured", "corrected", "reference"):
            lab = self._lab(getattr(self, key), _WHITES[illuminant]).T.tolist()
            columns |= {f"{key}_{axis}": values for axis, values in zip("Lab", lab, strict=True)}
        columns["illuminant"] = [illuminant] * count
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def _lab(self, colors: np.ndarray, white: np.ndarray) -> np.ndarray:
        """Return the CIELAB of linear colours, as seen under another white."""
        xyz = colors @ (np.linalg.inv(adaptation_to_d65(white)) @ self._space.to_xyz).T
        return to_lab(LINEAR.from_xyz(xyz / white * D65), LINEAR)

    def figure(self) -> "Figure":
        """Return a Matplotlib figure of the swatches and their errors."""
        from matplotlib.figure import Figure

        count = len(self.names)
        figure = Figure(figsize=(min(max(6.5, 0.4 * count), 30), 5), layout="constrained")
        swatches, bars = figure.subplots(2, sharex=True, height_ratios=[1, 1.7])
        swatches.imshow(self._swatches(), aspect="auto", interpolation="nearest")
        swatches.set_yticks(range(3), ["before", "after", "reference"])
        swatches.set_title(self._headline(), fontsize=10, parse_math=False)
        places = np.arange(count)
        bars.bar(places - 0.2, np.where(self.used, self.delta_e, np.nan), 0.4, label="in the fit")
        bars.bar(places + 0.2, self.delta_e_held_out, 0.4, label="held out")
        for place in places[~self.used]:
            bars.text(place, 0, f" {self.left_out[place]}", rotation=90, ha="center", va="bottom")
        bars.set_xticks(places, self.names, rotation=60, ha="right", fontsize=8, parse_math=False)
        bars.set_ylabel("ΔE2000")
        bars.legend()
        return figure

    def _swatches(self) -> np.ndarray:
        """Return (3, patch, 3) sRGB colours: before, after and reference."""
        return to_display(np.stack([self.measured, self.corrected, self.reference]), self._space)

    def _headline(self) -> str:
        error = self.leave_one_out_error
        verdict = "too few to check" if np.isnan(error) else f"leave-one-out error {error:.2f}"
        if FAR_OFF in self.left_out and not np.isnan(error):
            verdict += f" ({self.leave_one_out_error_used:.2f} on the used ones alone)"
        return f"{self.model}\n{self.used.sum()} of {len(self.names)} patches used, {verdict}"

    def _conditions(self) -> list[str]:
        """Return a line for each figure that is known about the reference and the shot."""
        lines = []
        if self.reference_space:
            lines.append(f"reference read as {self.reference_space}")
        if self.exposure_change is not None:
            lines.append(f"exposure changed by {self.exposure_change:+.1f} stops")
        if self.light_falloff is not None and self.light_falloff < 1:
            lines.append(f"light falls to {self.light_falloff:.0%} across the chart")
        if self.outside_share is not None:
            lines.append(f"{self.outside_share:.0%} of the image is outside the patches' colours")
        if self.mm_per_pixel is not None:
            lines.append(f"{self.mm_per_pixel:.4g} mm per pixel")
        return lines

    def __repr__(self) -> str:
        lines = [self._headline(), *self._conditions()]
        lines.append(f"{'CIEDE2000':<26} before  after  held out  angle")
        for row in self.rows():
            errors = "{delta_e_before:6.1f} {delta_e:6.1f} {delta_e_held_out:9.1f} {angle:6.2f}"
            errors = errors.format(**row).replace("nan", "  -")
            lines.append(f"{row['patch']:3} {row['name']:<22.22} {errors}  {row['left_out']}")
        return "\n".join(line.rstrip() for line in lines)

    def _repr_html_(self) -> str:
        """Show in Jupyter each patch's swatches, Lab and errors."""
        rows = self.rows()[:_MOST_ROWS_SHOWN]
        swatches = np.rint(255 * self._swatches()).astype(np.uint8).swapaxes(0, 1)
        lines = [*self._headline().splitlines(), *self._conditions()]
        if len(rows) < len(self.names):
            lines.append(f"the first {len(rows)} patches are shown")
        return (
            f"<div><p>{'<br>'.join(map(html.escape, lines))}</p><table><tr><th></th><th>Patch</th>"
            "<th>Measured</th><th>Corrected</th><th>Reference</th><th>ΔE2000 before</th>"
            "<th>After</th><th>Held out</th><th>Left out</th></tr>"
            f"{''.join(map(_html_row, rows, swatches))}</table><p>Colours are Lab (D65).</p></div>"
        )

    def _to_entry(self) -> dict[str, Any]:
        """Return the report's part of a saved correction, as plain JSON values."""
        tables = {key: getattr(self, key) for key in _COLOR_TABLES}
        optional = {key: getattr(self, key) for key in ("reference_space", *_OPTIONAL_FIGURES)}
        return {
            "model": self.model,
            "names": list(self.names),
            "left_out": list(self.left_out),
            **{key: _with_nulls(t) for key, t in tables.items()},
            **{key: value for key, value in optional.items() if value is not None},
        }

    @classmethod
    def _from_entry(cls, entry: Any, encoding: Encoding) -> "PatchReport":
        """Return the report that `_to_entry` described. Version 1 has none of the optional keys."""
        model, names, left_out = entry["model"], entry["names"], entry["left_out"]
        space = entry.get("reference_space")
        tables: dict[str, Any] = {key: np.array(entry[key], float) for key in _COLOR_TABLES}
        figures = {key: entry.get(key) for key in _OPTIONAL_FIGURES}
        is_sound = (
            isinstance(names, list)
            and isinstance(left_out, list)
            and len(left_out) == len(names)
            and all(isinstance(text, str) for text in (model, *names, *left_out))
            and isinstance(space, str | None)
            and all(table.shape == (len(names), 3) for table in tables.values())
            and all(figure is None or math.isfinite(figure) for figure in figures.values())
        )
        if not is_sound:
            raise ValueError("report is not valid")
        return cls(
            model,
            tuple(names),
            tuple(left_out),
            **tables,
            _space=encoding,
            reference_space=space,
            **figures,
        )
