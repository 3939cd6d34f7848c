"""How well one image was matched to another."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class MatchReport:
    """What a match rests on, and how far to trust it.

    Attributes
    ----------
    common_share : float or None
        The share of the image, from 0 to 1, that the reference shows too.
    held_out_error : float or None
        The mean ΔE2000 on common places that were left out of the fit.
    """

    common_share: float | None = None
    held_out_error: float | None = None

    def summary(self) -> dict[str, Any]:
        """Return the figures for the whole fit, with None for any that is unknown."""
        return asdict(self)

    def _to_entry(self) -> dict[str, Any]:
        """Return the report's part of a saved correction, as plain JSON values."""
        return self.summary()

    @classmethod
    def _from_entry(cls, entry: Any) -> "MatchReport":
        """Return the report that `_to_entry` described."""
        figures = (entry[key] for key in ("common_share", "held_out_error"))
        return cls(*(None if figure is None else float(figure) for figure in figures))
