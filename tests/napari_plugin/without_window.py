"""Pressing an editor's buttons where there is no window."""

from uncast._napari.state.actions.outputs import Outputs
from uncast._napari.state.actions.recipes import Recipes


def done(editor, action, *arguments):
    """Press a button once the editor is idle, and wait until it has succeeded."""
    editor.wait()
    action(*arguments)
    editor.wait()
    assert not editor.error


def applied(editor):
    done(editor, Outputs(editor).apply)
    return editor.canvas.result


def copied_result(editor):
    """Run what Copy as Python copies, and return its result."""
    codes, names, recipes = [], {"viewer": editor.viewer}, Recipes(editor)
    recipes.copied.connect(codes.append)
    done(editor, recipes.copy_as_python)
    exec(codes[0], names)
    return names["result"]
