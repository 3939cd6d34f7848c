"""What the Measure page says: the next step, and the reasons to doubt the table."""

from collections import Counter

import numpy as np
from napari.layers import Labels

from uncast._napari.measuring.state.live_table import LiveTable
from uncast._napari.measuring.state.tools import Tools
from uncast._napari.state import hints
from uncast._napari.state.messages.cautions import Caution, by_reason


def next_step(table: LiveTable, tools: Tools) -> str:
    """Return the hint in the blue box."""
    layer, results = table.layer, table.results
    if not table.editor.image:
        return hints.next_step(table.editor)
    if results and results.folder_rows:
        return "These are the folder's rows. Any change brings back this image's."
    if layer is None:
        step = "This is the whole image. Mark objects, or choose their layer."
    elif tools.is_growing:
        step = "Click each object. Shift-click adds to the last."
    elif layer.mode == "paint":
        step = "Paint an object, and press Paint for the next."
    elif results or isinstance(layer, Labels):
        step = "Click a row to find its object, or twice to name it."
    else:
        step = "Draw a shape inside each object."
    has_no_error = results and np.isnan(results.table["error"]).all()
    return step + " Errors need a chart." * bool(has_no_error)


def cautions(table: LiveTable) -> list[Caution]:
    """Return the warnings about the table, and then those about the correction."""
    editor, results, said = table.editor, table.results, []
    if results and results.folder_rows:
        return by_reason([*results.warnings, *_flags(results.table["flags"])])
    if editor.rendering and editor.rendering.fit is None and table.is_current:
        said.append(f"{editor.task.title} has no correction yet, so these are the plain colours.")
    if results:
        said += [*results.warnings, *_flags(results.table["flags"])]
    return [*by_reason(said), *hints.cautions(editor)]


def _flags(column: np.ndarray) -> list[str]:
    """Return a sentence for each flag that any row has."""
    counts = Counter[str]()
    for text, count in zip(*np.unique(column, return_counts=True), strict=True):
        counts.update(dict.fromkeys(filter(None, str(text).split("; ")), int(count)))
    return [
        f"{flag.capitalize()} ({count} of {len(column)} rows, marked !)."
        for flag, count in counts.items()
    ]
