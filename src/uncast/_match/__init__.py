"""Making one image agree with another, with no chart."""

from uncast._match.fitting import METHODS, fit
from uncast._match.neighbors import through_neighbors
from uncast._match.reference import Reference

__all__ = ["METHODS", "Reference", "fit", "through_neighbors"]
