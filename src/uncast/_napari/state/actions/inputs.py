"""The buttons that bring in images."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from napari.layers import Image

from uncast._batch.wording import explain
from uncast._color.arrays import Array, as_array
from uncast._napari.state.background import Progress
from uncast._napari.state.editor import Editor, reported
from uncast._napari.state.layers import images
from uncast._napari.state.layers.file_layers import LayerData, read_layers, read_stack
from uncast._napari.state.layers.geometry import Keywords, transform_of
from uncast._napari.state.messages.notice import Notice

# A longer first axis is time or depth, not bands.
_MOST_BANDS = 32


class Band(NamedTuple):
    """A grey layer, or one plane along the first axis of a layer that holds several."""

    name: str
    layer: Image
    plane: int | None = None


class Inputs:
    def __init__(self, editor: Editor) -> None:
        self.editor, self._viewer = editor, editor.viewer

    @reported
    def open_files(self, paths: Sequence[Path], use: str | None = None) -> None:
        """Open images. With a ``use``, such as the blank frame, the last of them is put to it."""
        editor, image = self.editor, self.editor.image

        def work(progress: Progress) -> tuple[list[LayerData], list[str]]:
            layers, failures = [], []
            for done, path in enumerate(paths):
                progress(done / len(paths))
                try:
                    layers += read_layers(path)
                except (ValueError, OSError) as error:
                    failures.append(explain(error))
            return layers, failures

        def finish(opened: tuple[list[LayerData], list[str]]) -> None:
            layers = [self._viewer.add_image(data, **keywords) for data, keywords, _ in opened[0]]
            if use and layers and editor.image == image:
                editor.choose_other(use, images.key_of(layers[-1:]))
                layers[-1].visible = False
                editor.show_marks()
            if opened[1]:  # after the editor has taken up the new image, which clears its messages
                editor.calls.post(lambda: editor.say(Notice(warnings=opened[1])))

        editor.start_job("Opening", work, finish)

    @reported
    def open_as_stack(self, paths: Sequence[Path]) -> None:
        self.editor.start_job(
            "Opening",
            lambda progress: read_stack(paths, progress),
            lambda opened: self._viewer.add_image(opened[0], **opened[1]),
        )

    def bands(self) -> list[Band]:
        """Return everything that could be a red, green or blue channel."""
        found = []
        for layer in images.gray_layers(self._viewer.layers):
            file, shape = layer.metadata.get(images.FILE), images.levels_of(layer)[0].shape
            names = file.origin.band_names if file else ()
            if not names and len(shape) > 2 and 3 <= shape[0] <= _MOST_BANDS:
                names = [""] * shape[0]
            for index, name in enumerate(names):
                found.append(Band(f"{layer.name}, band {index + 1} {name}".strip(), layer, index))
            if not (file and names):
                found.append(Band(layer.name, layer))
        return found

    @reported
    def choose_bands(self, red: Band, green: Band, blue: Band) -> None:
        """Take three grey layers as the image, or three bands of one layer as a new RGB layer."""
        layers, indices = zip(*((x.layer, x.plane) for x in (red, green, blue)), strict=True)
        if indices == (None,) * 3:
            self.editor.choose_image(layers)
            return
        if None in indices or len(set(indices)) < 3 or any(x is not red.layer for x in layers):
            raise ValueError("Choose three different bands of one layer, or three whole layers.")
        layer, file = red.layer, red.layer.metadata.get(images.FILE)
        name = f"{layer.name} (bands {', '.join(str(index + 1) for index in indices)})"

        def work(progress: Progress) -> tuple[Array | list[Array], Keywords]:
            if file and file.origin.band_names:  # so that the other bands are saved with it
                return read_layers(file.path, indices)[0][:2]
            data = [np.moveaxis(as_array(x)[[*indices]], 0, -1) for x in images.levels_of(layer)]
            placed = transform_of(layer, without_first_axis=True)
            return data if layer.multiscale else data[0], {"rgb": True, **placed}

        self.editor.start_job(
            "Joining bands",
            work,
            lambda made: self._viewer.add_image(made[0], **made[1] | {"name": name}),
        )
