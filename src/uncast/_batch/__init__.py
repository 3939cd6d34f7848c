"""Work on many files, for the command line and for napari's "Apply to folder"."""
