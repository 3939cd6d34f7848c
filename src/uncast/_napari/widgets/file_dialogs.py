"""Asking for files."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QMessageBox, QWidget

from uncast._files.catalog import READ_SUFFIXES

IMAGE_KINDS = {
    "TIFF": ".tif .tiff",
    "PNG": ".png",
    "JPEG": ".jpg .jpeg",
    "WebP": ".webp",
    "AVIF": ".avif",
    "OME-Zarr": ".zarr",
}


def _kind(name: str, suffixes: Iterable[str]) -> str:
    return f"{name} ({' '.join(f'*{suffix}' for suffix in suffixes)})"


def ask_for_images(parent: QWidget, then: Callable[[list[Path]], None]) -> None:
    suffixes = [*READ_SUFFIXES, *map(str.upper, READ_SUFFIXES)]
    kinds = f"{_kind('Images', suffixes)};;All files (*)"
    if names := QFileDialog.getOpenFileNames(parent, "Open images", "", kinds)[0]:
        then([*map(Path, names)])


def ask_for_file(parent: QWidget, heading: str, kinds: str, then: Callable[[Path], None]) -> None:
    if name := QFileDialog.getOpenFileName(parent, heading, "", kinds)[0]:
        then(Path(name).absolute())


def ask_where_to_save(
    parent: QWidget, suggestion: Path, kinds: dict[str, str], then: Callable[[Path], None]
) -> None:
    """``kinds`` gives each kind's endings. A name without one gets that of the chosen kind."""
    filters = {_kind(name, suffixes.split()): suffixes.split() for name, suffixes in kinds.items()}
    usual = next((kind for kind, suffixes in filters.items() if suggestion.suffix in suffixes), "")
    name, chosen = QFileDialog.getSaveFileName(
        parent, "Save", str(suggestion), ";;".join(filters), usual
    )
    if not name:
        return
    path, suffixes = Path(name), filters.get(chosen, [suggestion.suffix])
    if path.suffix == suggestion.suffix and path.suffix not in suffixes:
        path = path.with_suffix(suffixes[0])  # the kind was changed, and the name left alone
    elif not re.fullmatch(r"\.[a-zA-Z]\w{1,4}", path.suffix):
        path = path.with_name(path.name + suffixes[0])
    # The dialog has asked about replacing only the name that it saw.
    if path == Path(name) or not path.exists() or _may_replace(parent, path):
        then(path)


def _may_replace(parent: QWidget, path: Path) -> bool:
    answer = QMessageBox.question(parent, "Save", f"{path.name} exists. Replace it?")
    return answer == QMessageBox.StandardButton.Yes
