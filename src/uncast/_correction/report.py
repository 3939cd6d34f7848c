"""How well a correction fits the colours that it was made from."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from uncast._color.encoding import Encoding
from uncast._color.spaces import angle, delta_e, to_display

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class PatchReport:
    """Each patch before and after a correction, beside its reference.

    Colours are (N, 3) linear RGB, and NaN where there is none. ``print(report)``
    gives a table.

    Attributes
    ----------
    model : str
        The model that was fitted, in words.
    names : tuple of str
        The patches' names.
    left_out : tuple of str
        Why each patch was not used; empty for those that were.
    measured, reference, corrected : ndarray
        What each patch was, should be, and became.
    held_out : ndarray
        What each patch becomes when the whole fit is made without it.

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
        """Mean held-out CIEDE2000: what to expect on other colours. NaN if none can be spared."""
        return float(self.delta_e_held_out[self.used].mean())

    @property
    def _is_checked(self) -> bool:
        """A handful of patches cannot predict one another, so they are judged by the fit itself."""
        return self.used.sum() >= 8 and bool(np.isfinite(self.held_out[self.used]).all())

    def rows(self) -> list[dict[str, Any]]:
        """Return one dictionary for each patch, ready for ``csv`` or ``pandas``."""
        columns = {"patch": range(1, len(self.names) + 1), "name": self.names}
        for key in ("delta_e_before", "delta_e", "delta_e_held_out", "angle"):
            columns[key] = getattr(self, key).tolist()
        columns["left_out"] = self.left_out
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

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
        return to_display(np.stack([self.measured, self.corrected, self.reference]), self._space)

    def _headline(self) -> str:
        error = self.leave_one_out_error
        verdict = "too few to check" if np.isnan(error) else f"leave-one-out error {error:.2f}"
        return f"{self.model}\n{self.used.sum()} of {len(self.names)} patches used, {verdict}"

    def __repr__(self) -> str:
        lines = [self._headline(), f"{'CIEDE2000':<26} before  after  held out  angle"]
        for number, name, before, after, held_out, degrees, reason in map(dict.values, self.rows()):
            errors = f"{before:6.1f} {after:6.1f} {held_out:9.1f} {degrees:6.2f}"
            lines.append(f"{number:3} {name:<22.22} {errors.replace('nan', '  -')}  {reason}")
        return "\n".join(line.rstrip() for line in lines)
