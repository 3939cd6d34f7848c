"""A format is a reader, perhaps a writer, and one entry in the table. This adds PPM."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import uncast
from tests.files.samples import PIXELS
from uncast._files.catalog import FORMATS, Format, ReadOptions, WriteOptions, is_image_name
from uncast._files.formats.single_frame import one_frame
from uncast.io import ImageFile


def read(path: Path, options: ReadOptions) -> ImageFile:
    with Image.open(path) as opened:
        options.check_size(*opened.size)
        return ImageFile(np.array(opened))


def write(path: Path, image: ImageFile, options: WriteOptions) -> None:
    pixels = one_frame(image, "PPM", has_alpha=False, longest_side=2**31)
    Image.fromarray(pixels).save(path, "ppm")


PPM = Format(
    "PPM", (".ppm",), lambda start: start[:2] == b"P6", f"{__name__}:read", f"{__name__}:write"
)


def test_a_new_format_is_found_converted_for_and_checked(monkeypatch):
    monkeypatch.setitem(FORMATS, "ppm", PPM)
    with pytest.warns(uncast.UncastWarning, match="Writing the PPM left out the encoding.*8 bits"):
        uncast.io.write("a.ppm", PIXELS * np.uint16(257), encoding="prophoto")
    assert is_image_name(Path("a.ppm"))
    np.testing.assert_array_equal(uncast.io.read(Path("a.ppm").rename("a.data")).pixels, PIXELS)
