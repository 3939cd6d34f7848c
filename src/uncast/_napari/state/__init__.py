"""What the panel shows and does, without Qt.

The panel edits one `Recipe` for each of its `tasks`. An image's recipes are among its `choices`,
in its layer's metadata, and its `marks` are layers. The `editor` takes a `snapshot` of both, fits
it in the `background`, and shows the `preview`. The panel's buttons are the `actions`.
"""
