"""Asking for files."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from magicgui.widgets import Widget
from qtpy.QtWidgets import QFileDialog, QMessageBox

from uncast._files.catalog import FORMATS, READ_SUFFIXES

_AS_DISPLAYED = "as displayed, 8-bit sRGB"
WRITTEN_KINDS = {each.title: each.suffixes for each in FORMATS.values() if each.writer}
_IMAGE_KINDS = WRITTEN_KINDS | {
    f"{FORMATS[key].title} {_AS_DISPLAYED}": FORMATS[key].suffixes for key in ("png", "jpeg")
}
Kinds = Mapping[str, Sequence[str]]  # each kind's endings


def _kind(name: str, suffixes: Iterable[str]) -> str:
    return f"{name} ({' '.join(f'*{suffix}' for suffix in suffixes)})"


def ask_for_images(parent: Widget, then: Callable[[list[Path]], None]) -> None:
    suffixes = [*READ_SUFFIXES, *map(str.upper, READ_SUFFIXES)]
    kinds = f"{_kind('Images', suffixes)};;All files (*)"
    if names := QFileDialog.getOpenFileNames(parent.native, "Open images", "", kinds)[0]:
        then([*map(Path, names)])


def ask_for_file(parent: Widget, heading: str, kinds: str, then: Callable[[Path], None]) -> None:
    if name := QFileDialog.getOpenFileName(parent.native, heading, "", kinds)[0]:
        then(Path(name).absolute())


def ask_where_to_save(
    parent: Widget, suggestion: Path, kinds: Kinds, then: Callable[[Path], None]
) -> None:
    if answer := _where_to_save(parent, suggestion, kinds):
        then(answer[0])


def ask_where_to_save_image(
    parent: Widget, suggestion: Path, then: Callable[[Path, bool], None]
) -> None:
    """``then`` is also told whether the image is wanted as it is displayed."""
    if answer := _where_to_save(parent, suggestion, _IMAGE_KINDS):
        then(answer[0], _AS_DISPLAYED in answer[1])


def _where_to_save(parent: Widget, suggestion: Path, kinds: Kinds) -> tuple[Path, str] | None:
    """Return a path and the chosen kind. A name without an ending gets that kind's."""
    filters = {_kind(name, suffixes): suffixes for name, suffixes in kinds.items()}
    usual = next((kind for kind, suffixes in filters.items() if suggestion.suffix in suffixes), "")
    name, chosen = QFileDialog.getSaveFileName(
        parent.native, "Save", str(suggestion), ";;".join(filters), usual
    )
    if not name:
        return None
    path, suffixes = Path(name), filters.get(chosen, [suggestion.suffix])
    if path.suffix == suggestion.suffix and path.suffix not in suffixes:
        path = path.with_suffix(suffixes[0])  # the kind was changed, and the name left alone
    elif not re.fullmatch(r"\.[a-zA-Z]\w{1,4}", path.suffix):
        path = path.with_name(path.name + suffixes[0])
    # The dialog has asked about replacing only the name that it saw.
    is_agreed = path == Path(name) or not path.exists() or _may_replace(parent, path)
    return (path, chosen) if is_agreed else None


def _may_replace(parent: Widget, path: Path) -> bool:
    answer = QMessageBox.question(parent.native, "Save", f"{path.name} exists. Replace it?")
    return answer == QMessageBox.StandardButton.Yes
