"""Label images on disk: reading their numbers, and finding each photo's own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from uncast._batch.wording import first_few
from uncast._color.arrays import Array
from uncast._files.catalog import is_image_name
from uncast._files.reading import read_marks

# What segmentation programs add to the photo's name.
_ADDED = re.compile(r"[_. -](cp_)?(labels?|masks?|seg)$")


def read_labels(path: Path) -> Array:
    """Read numbered regions: grey values, a palette's indices, or 8-bit colours as 0xRRGGBB."""
    if (indices := _palette_indices(path)) is not None:
        return indices
    labels = read_marks(path)
    if labels.dtype != np.uint64 or path.suffix.lower() == ".npy":
        return labels
    # `read_marks` has packed the channels of a colour file, 16 bits each.
    red, green, blue = ((labels >> np.uint64(16 * c)) & np.uint64(0xFFFF) for c in range(3))
    if bool(((red == green) & (red == blue)).all()):
        return red.astype(np.uint16)
    is_8_bit = not bool(((red | green | blue) > 255).any()) and bool(blue.any() | green.any())
    return (red << 16 | green << 8 | blue).astype(np.uint32) if is_8_bit else labels


def _palette_indices(path: Path) -> np.ndarray | None:
    """Return a palette PNG's indices, if index 0 is its background: black or transparent."""
    if path.suffix.lower() != ".png":
        return None
    from PIL import Image

    try:
        with Image.open(path, formats=["PNG"]) as image:
            if image.mode != "P" or image.getexif():
                return None
            first = image.crop((0, 0, 1, 1))
            first.putpixel((0, 0), 0)
            *color, alpha = np.array(first.convert("RGBA"))[0, 0]
            return np.array(image) if not alpha or not any(color) else None
    except (OSError, Image.DecompressionBombError):  # our own reader will say what is wrong
        return None


@dataclass(frozen=True)
class LabelFolder:
    """A folder with a label image for each photo, under the photo's name with any ending."""

    folder: Path
    files: dict[str, list[Path]]  # by `_key` of their path below the folder
    keys: dict[str, str]  # of the photos, by absolute path

    @classmethod
    def of(cls, folder: Path, photos: Mapping[Path, Path]) -> "LabelFolder":
        """List a folder's label images. ``photos`` gives each photo's relative name."""
        files: dict[str, list[Path]] = {}
        places = {photo.absolute() for photo in photos}
        for file in sorted(folder.absolute().rglob("*")):
            name = file.relative_to(folder.absolute())
            is_hidden = any(part.startswith(".") for part in name.parts)
            is_labels = is_image_name(file) or file.suffix.lower() == ".npy"
            if is_labels and not is_hidden and file not in places:
                for key in {_key(name), _ADDED.sub("", _key(name))}:
                    files.setdefault(key, []).append(file)
        if not files:
            raise ValueError(f"There is no label image in {folder}. Check the name.")
        return cls(folder, files, {str(x.absolute()): _key(name) for x, name in photos.items()})

    def file_for(self, photo: Path) -> Path:
        """Return the one label image of a photo."""
        key = self.keys[str(photo.absolute())]
        found = self.files.get(key, [])
        if not found:
            raise ValueError(f"{self.folder} has no labels for it. Add {key}.png or {key}.tif.")
        if len(found) > 1:
            raise ValueError(f"It has several label images: {first_few(found)}. Keep one.")
        return found[0]


def is_named_as_labels(path: Path) -> bool:
    """Say whether a file's name ends as segmentation programs end it."""
    return bool(_ADDED.search(_key(Path(path.name))))


def _key(name: Path) -> str:
    return name.with_suffix("").as_posix().casefold().removesuffix(".ome")
