"""Photos with real casts, before and after `auto`: ``python -m benchmarks.photo_sheet``.

Each result shows its confidence. They have no truth and are for the eye.
The sheet shows other people's photos: do not commit it.
"""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

import uncast
from benchmarks.datasets import DATA

OUTPUT = Path("build/photo-sheet.png")
CELL, PAIRS_ACROSS = (240, 170), 4


def main() -> None:
    folders = ("photos/wild", "photos/presets", "slides")
    paths = [path for folder in folders for path in sorted((DATA / folder).glob("*.jpg"))]
    paths += sorted((DATA / "cases").glob("earth_blue.jpg"))
    if not paths:
        raise FileNotFoundError(f"No photos in {DATA}. Set UNCAST_DATA.")
    width, height = CELL
    rows = -(-len(paths) // PAIRS_ACROSS)
    sheet = Image.new("RGB", (2 * width * PAIRS_ACROSS, height * rows), "gray")
    for number, path in enumerate(paths):
        photo = uncast.io.read(path)
        before = np.asarray(photo.pixels)
        row, column = divmod(number, PAIRS_ACROSS)
        correction = uncast.fit_white_balance(before, **photo.options)
        small = Image.fromarray(before)
        small.thumbnail((width - 2, height - 2))
        after = Image.fromarray(correction.apply(np.asarray(small)))
        label = f"{path.stem} {correction.confidence:.0%}"
        ImageDraw.Draw(after).text((2, 2), label, "white", stroke_width=1, stroke_fill="black")
        for side, image in enumerate([small, after]):
            sheet.paste(image, (2 * width * column + side * image.width, height * row))
    OUTPUT.parent.mkdir(exist_ok=True)
    sheet.save(OUTPUT)
    print(OUTPUT)


if __name__ == "__main__":
    main()
