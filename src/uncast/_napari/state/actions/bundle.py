"""Every action on one editor, for a page to take what it needs."""

from uncast._napari.state.actions.charts import Charts
from uncast._napari.state.actions.inputs import Inputs
from uncast._napari.state.actions.marking import Marking
from uncast._napari.state.actions.outputs import Outputs
from uncast._napari.state.actions.recipes import Recipes
from uncast._napari.state.actions.saving import Saves
from uncast._napari.state.editor import Editor


class Actions:
    def __init__(self, editor: Editor) -> None:
        self.editor = editor
        self.inputs, self.marking, self.recipes = Inputs(editor), Marking(editor), Recipes(editor)
        self.charts, self.outputs = Charts(self.marking, self.inputs), Outputs(editor)
        self.saves = Saves(self.outputs)
