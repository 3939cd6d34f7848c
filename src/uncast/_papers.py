"""The five papers that uncast is built on, by the name of their method."""

from typing import NamedTuple


class Paper(NamedTuple):
    method_title: str
    authors: str
    year: int
    title: str
    doi: str | None = None  # only where the paper's own text gives one

    @property
    def citation(self) -> str:
        """The authors and the year, as running text cites them."""
        return f"{self.authors} {self.year}"

    @property
    def reference(self) -> str:
        """The entry for a list of references."""
        doi = f" doi:{self.doi}" if self.doi else ""
        return f'{self.authors} ({self.year}), "{self.title}".{doi}'


PAPERS = {
    "n_color": Paper(
        "n-colour balancing",
        "Akazawa, Kinoshita and Kiya",
        2021,
        "Multi-color balance for color constancy",
    ),
    "block": Paper(
        "block-based colour constancy",
        "Ulucan, Ulucan and Ebner",
        2022,
        "Color constancy beyond standard illuminants",
    ),
    "kmeans": Paper(
        "k-means adjustment",
        "Hussain, Sheikh Akbari and Ghaffari",
        2016,
        "Colour constancy using k-means clustering algorithm",
        "10.1109/DeSE.2016.44",
    ),
    "blue_shift": Paper(
        "the blue shift assumption",
        "Banić and Lončarić",
        2019,
        "Blue shift assumption: improving illumination estimation accuracy for single image from "
        "unknown source",
    ),
    "fusion": Paper(
        "segment fusion",
        "Hussain and Sheikh-Akbari",
        2018,
        "Colour constancy for image of non-uniformly lit scenes",
        "10.1109/IST.2018.8577093",
    ),
}
