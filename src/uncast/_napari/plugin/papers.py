"""The five papers' widgets, under the names of their methods."""

from uncast._napari.papers.widgets import factory_of

n_color = factory_of("n_color")
block = factory_of("block")
kmeans = factory_of("kmeans")
blue_shift = factory_of("blue_shift")
fusion = factory_of("fusion")
