"""How well one image was matched to another."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

MOST_USED_SIDE = 128


@dataclass(frozen=True, eq=False)
class MatchReport:
    """What a match rests on, and how far to trust it.

    Only ``"auto"`` looks for common places. The other methods leave the figures at None.

    Attributes
    ----------
    common_share : float or None
        The share of the image, from 0 to 1, that the reference shows too.
    held_out_error : float or None
        The mean ΔE2000 on common, unchanged places that were left out of the fit.
    steps : int
        How many frames of a series stand between this one and the reference. If there are
        any, the figures compare it with the nearest of them.
    used : (M, N) ndarray of bool or None
        The places that the fit rests on, as a coarse map to be stretched over the image.

    Examples
    --------
    >>> import uncast
    >>> photo = uncast.data.one_light()
    >>> report = uncast.fit_match(photo[:, 128:], photo[:, :384]).match_report
    >>> round(report.common_share, 1), report.nothing_shared
    (0.7, False)
    """

    common_share: float | None = None
    held_out_error: float | None = None
    steps: int = 0
    used: np.ndarray | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.used is not None:
            used = np.array(self.used, bool)
            used.flags.writeable = False
            object.__setattr__(self, "used", used)

    @property
    def nothing_shared(self) -> bool:
        """Whether common places were sought and none found, so that statistics were matched."""
        return self.common_share == 0

    def summary(self) -> dict[str, Any]:
        """Return the figures for the whole fit, with None for any that is unknown."""
        return {"common_share": self.common_share, "held_out_error": self.held_out_error}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MatchReport) and self._to_entry() == other._to_entry()

    def __hash__(self) -> int:
        return hash((self.common_share, self.held_out_error, self.steps))

    def _to_entry(self) -> dict[str, Any]:
        """Return the report's part of a saved correction, as plain JSON values."""
        used = None
        if self.used is not None:
            used = {"shape": list(self.used.shape), "bits": np.packbits(self.used).tobytes().hex()}
        return {**self.summary(), "steps": self.steps, "used": used}

    @classmethod
    def _from_entry(cls, entry: Any) -> "MatchReport":
        """Return the report that `_to_entry` described, having checked every part."""
        share, error = _figure(entry, "common_share", 1), _figure(entry, "held_out_error", 1e6)
        steps = entry["steps"]
        if type(steps) is not int or steps < 0:
            raise ValueError("steps is not valid")
        return cls(share, error, steps, None if entry["used"] is None else _unpacked(entry["used"]))


def _figure(entry: Any, key: str, most: float) -> float | None:
    """Return a saved number from 0 to ``most``, or None."""
    figure = entry[key]
    if figure is None:
        return None
    if type(figure) not in (int, float) or not 0 <= figure <= most:
        raise ValueError(f"{key} is not valid")
    return float(figure)


def _unpacked(entry: Any) -> np.ndarray:
    """Return a saved map of used places."""
    shape, bits = entry["shape"], bytes.fromhex(entry["bits"])
    are_sides = all(type(side) is int and 1 <= side <= MOST_USED_SIDE for side in shape)
    if len(shape) != 2 or not are_sides or len(bits) != math.ceil(math.prod(shape) / 8):
        raise ValueError("used is not valid")
    return np.unpackbits(np.frombuffer(bits, np.uint8), count=math.prod(shape)).reshape(shape)
