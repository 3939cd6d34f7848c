"""A blank and a dark frame follow the sensor, however each file is tagged."""

import numpy as np
import pytest
import tifffile
from PIL import Image

import uncast
from tests.files.samples import DAYLIGHT, found, write_dng
from uncast._files.model.sensor_frame import for_image
from uncast.io import ImageFile, read

DOWN, ACROSS = np.meshgrid(np.linspace(0, 1, 32), np.linspace(0, 1, 48), indexing="ij")
SHADING = 1 - 0.15 * DOWN - 0.4 * ACROSS
DARK = 30 * DOWN**2


def tagged(name, gray, orientation, channels=3):
    tags = Image.Exif()
    tags[274] = orientation
    pixels = np.rint(np.dstack([gray] * channels).squeeze()).astype(np.uint8)
    Image.fromarray(pixels).save(name, exif=tags.tobytes(), quality=100)
    return read(name)


@pytest.mark.parametrize("own", range(1, 9))
def test_any_blank_and_dark_fit_any_photo(own):
    blank = tagged("blank.png", 200 * SHADING + DARK, own)
    dark = tagged("dark.png", DARK, 9 - own)
    flat = uncast.fit_flat_field(blank, dark=dark, encoding="linear", smoothing=0)
    flat = uncast.Correction.from_json(flat.to_json())
    for orientation in range(1, 9):
        photo = tagged("photo.png", 200 * SHADING + DARK, orientation)
        assert np.ptp(photo.corrected(flat).pixels) <= 1
        assert np.ptp(photo.corrected(for_image(flat, photo)).pixels) <= 1
    assert "blank: blank.png; dark frame: dark.png; smoothing=0" in flat.describe()


@pytest.mark.parametrize("suffix", [".jpg", ".tif", ".webp", ".avif", ".heic"])
def test_every_format_tells_how_it_was_turned(suffix):
    if suffix == ".heic":
        pytest.importorskip("pillow_heif").register_heif_opener()
    for orientation in (2, 5, 6, 8):
        image = tagged("a" + suffix, 200 * SHADING, orientation)
        flat = uncast.fit_flat_field(tagged("blank.png", 200 * SHADING, 1))
        assert image.origin.orientation == orientation
        assert np.ptp(image.corrected(flat).pixels) <= 8


def test_a_raw_tells_how_it_was_turned():
    def raw(orientation):
        tags = [(274, "H", 1, orientation)]
        write_dng("a.dng", np.full((32, 48, 3), 0.6), DAYLIGHT, tags, SHADING)
        return read("a.dng", raw="camera")

    flat = uncast.fit_flat_field(raw(1))
    for orientation in range(2, 9):
        even = raw(orientation).corrected(flat).pixels[4:-4, 4:-4]
        assert even.max() < 1.02 * even.min()


def test_blanks_of_several_orientations_are_averaged_on_the_sensor():
    blanks = [tagged(f"{n}.png", 200 * SHADING, n) for n in (6, 1, 3)]
    assert np.ptp(blanks[1].corrected(uncast.fit_flat_field(blanks)).pixels) <= 2
    with pytest.raises(ValueError, match="differs in size"):
        uncast.fit_flat_field([*blanks, tagged("small.png", 200 * SHADING[:20], 1)])


def test_an_output_remembers_how_its_source_was_turned():
    flat = uncast.fit_flat_field(tagged("blank.png", 200 * SHADING, 1))
    unchanged = uncast.fit_colors([[99] * 3], [[99] * 3])
    uncast.io.write("upright.png", tagged("a.png", 200 * SHADING, 3).corrected(unchanged))
    assert np.ptp(read("upright.png").corrected(flat).pixels) <= 2


def test_an_array_has_no_sensor_to_follow():
    blank = tagged("blank.png", 200 * SHADING, 6)
    assert np.ptp(ImageFile(blank.pixels).corrected(uncast.fit_flat_field(blank)).pixels) <= 2
    assert np.ptp(blank.corrected(uncast.fit_flat_field(blank.pixels)).pixels) <= 2


@pytest.mark.parametrize("given_as", ["file", "stack file", "array", "stack"])
def test_a_grey_flat_field_evens_out_brightness_and_keeps_colours(given_as):
    gray = (SHADING / SHADING.mean()).astype(np.float32)
    blank = np.stack([gray] * 5) if "stack" in given_as else gray
    if "file" in given_as:
        tifffile.imwrite("flat.tif", blank, photometric="minisblack")
        blank = read("flat.tif")
    axis = None if given_as == "stack" else -1
    flat = uncast.fit_flat_field(blank, encoding="linear", channel_axis=axis)
    photo = np.rint(gray[..., None] * [3000, 2000, 1000]).astype(np.uint16)
    assert np.abs(flat.apply(photo) / [3000, 2000, 1000] - 1).max() < 0.005


def test_the_real_copy_stand_comes_out_even(data):
    flat = uncast.fit_flat_field(read(data / "cases/copystand_blank.jpg"))
    for path in found(data / "cases/copystand", "*.jpg"):
        corners = read(path).corrected(flat).pixels[[3, 3, -4, -4], [3, -4, 3, -4]]
        assert np.abs(corners - 150.0).max() <= 1
