"""What the Measure page says: the next step, and the reasons to doubt the table."""

import numpy as np
from napari.layers import Labels

from uncast._napari.measuring.state.live_table import LiveTable
from uncast._napari.measuring.state.results import Results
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
    elif results:
        step = "Click a row to find its object. Double-click a name to change it."
    elif isinstance(layer, Labels):
        step = "Paint or Grow the objects."
    else:
        step = "Mark the inside of each object."
    has_no_error = results and np.isnan(results.table["error"]).all()
    return step + " Errors need a chart." * bool(has_no_error)


def cautions(table: LiveTable) -> list[Caution]:
    """Return the warnings about the table, and then those about the correction."""
    editor, results, said = table.editor, table.results, []
    if results and results.folder_rows:
        return by_reason([*results.warnings, *_flags(results)])
    if editor.rendering and editor.rendering.fit is None and table.is_current:
        said.append(f"{editor.task.title} has no correction yet, so these are the plain colours.")
    if results:
        said += [*results.warnings, *_flags(results)]
    return [*by_reason(said), *hints.cautions(editor)]


def _flags(results: Results) -> list[str]:
    """Return a sentence for each flag that any row has."""
    return [
        f"{flag.capitalize()} ({count} of {len(results)} rows, marked !)."
        for flag, count in results.flag_counts.items()
    ]
