import gc
import threading
import warnings
from pathlib import Path

import napari
import pytest
from napari.components import ViewerModel
from napari.utils.triangulation_backend import TriangulationBackend, set_backend
from qtpy.QtWidgets import QFileDialog

import uncast
from tests.napari_plugin.user import LAPTOP, User
from uncast._napari.state.editor import Editor
from uncast._napari.state.preview import live_fit


@pytest.fixture(scope="session", autouse=True)
def _shapes_without_compiling():
    """With numba installed, napari would compile for half a minute before the first shape."""
    set_backend(TriangulationBackend.pure_python)


@pytest.fixture(scope="module")
def window(qapp):
    """One viewer serves a whole file of tests, because making one takes seconds."""
    with pytest.MonkeyPatch.context() as patch:
        unsaved = napari.settings.NapariSettings(config_path=None)
        unsaved.experimental.triangulation_backend = TriangulationBackend.pure_python
        patch.setattr(napari.settings, "_SETTINGS", unsaved)
        viewer = napari.Viewer()
        viewer.window.resize(*LAPTOP)
        # Drawing in software is most of a test's time. A screenshot of the canvas still draws.
        viewer.window._qt_window.setUpdatesEnabled(False)
        yield viewer
        gc.unfreeze()
        viewer.close()


@pytest.fixture
def user(window, qtbot):
    """pytest-qt's ``qtbot`` makes an exception in any slot fail the test."""
    user = User(window)
    gc.freeze()  # napari collects garbage whenever a layer goes; this makes it quick
    with warnings.catch_warnings():
        # The panel collects its own; these are of the calls that it is compared with.
        warnings.simplefilter("ignore", uncast.UncastWarning)
        yield user
    window.layers.clear()
    user.settle()
    user.close_panel()
    assert not [thread for thread in threading.enumerate() if thread.name == "uncast-worker"]


@pytest.fixture
def answer(monkeypatch):
    """Say what the user will choose in the system's file dialogs. Returns the names offered."""
    offered = []

    def set_answer(name):
        path = str(Path(name).absolute())

        def save(parent, heading, suggestion, *kinds):
            offered.append(Path(suggestion))
            return path, ""

        monkeypatch.setattr(QFileDialog, "getSaveFileName", save)
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (path, ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([path], ""))
        return offered

    return set_answer


@pytest.fixture
def viewer():
    """A viewer's model, with no window."""
    return ViewerModel()


@pytest.fixture
def editor(viewer):
    editor = Editor(viewer)
    yield editor
    editor.close()


@pytest.fixture(autouse=True)
def _no_pause_before_the_final_fit(monkeypatch):
    monkeypatch.setattr(live_fit, "_PAUSE", 0)
