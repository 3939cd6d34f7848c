"""Tight rows and columns of widgets."""

from magicgui.widgets import Container, Label, Widget
from qtpy.QtWidgets import QSizePolicy, QWidget

SPACING = 4
# The longest label in the panel's left column. All get its width, so that their fields line up.
USUAL_LABEL = "Measure"


def tighten(container: Widget, spacing: int = SPACING) -> None:
    """Take away a container's margins, which add up when containers are nested."""
    container.margins = (0, 0, 0, 0)
    container.native.layout().setSpacing(spacing)


def caption(text: str, as_wide_as: str = USUAL_LABEL) -> Label:
    """Return the label at the start of a row."""
    label = Label(value=text)
    # napari's theme makes the font larger than it is before the label is shown.
    label.min_width = label.native.fontMetrics().horizontalAdvance(f"{as_wide_as} ") * 6 // 5
    return label


class Row(Container):
    """Widgets side by side, after a label if one is given."""

    def __init__(self, *members: Widget, label: str = "", as_wide_as: str = USUAL_LABEL) -> None:
        first = [caption(label, as_wide_as)] if label else []
        super().__init__(widgets=[*first, *members], layout="horizontal", labels=False)
        tighten(self)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)


class Column(Container):
    """Widgets from the top down. Spare height goes to ``stretched``, or stays empty."""

    def __init__(
        self, *members: Widget, stretched: Widget | None = None, spacing: int = SPACING
    ) -> None:
        super().__init__(widgets=members, labels=False)
        tighten(self, spacing)
        layout = self.native.layout()
        layout.addStretch()
        if stretched is None:
            self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        else:
            self.stretch(stretched)

    def stretch(self, member: Widget) -> None:
        """Give a member all the spare height while it is shown."""
        policy = member.native.sizePolicy()
        if policy.verticalPolicy() == QSizePolicy.Policy.Maximum:
            member.native.setSizePolicy(policy.horizontalPolicy(), QSizePolicy.Policy.Preferred)
        self.native.layout().setStretchFactor(member.native, 1)


def around(widget: QWidget) -> Container:
    """Return a Qt widget in a container, so that it can stand among magicgui's."""
    container = Container(labels=False)
    tighten(container)
    container.native.layout().addWidget(widget)
    return container
