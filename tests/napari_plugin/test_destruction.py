import gc

from qtpy import sip
from qtpy.QtWidgets import QWidget

from uncast._napari.widgets.destruction import when_destroyed


class Owner:
    pass


def test_a_living_owner_is_told_and_a_collected_one_is_not(qapp):
    told, owner, widget = [], Owner(), QWidget()
    when_destroyed(widget, owner, told.append)
    sip.delete(widget)
    assert told == [owner]

    widget = QWidget()
    widget.owner = Owner()
    widget.owner.widget = widget
    when_destroyed(widget, widget.owner, told.append)
    del widget
    gc.collect()
    assert told == [owner]
