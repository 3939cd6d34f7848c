"""What a DNG states beside its matrix: its opcodes, and its white as x and y."""

import struct

import numpy as np
import pytest
import tifffile

import uncast
from tests.files.samples import DAYLIGHT, FROM_XYZ, fractions, write_dng
from uncast._color.spaces import angle
from uncast.io import read

HEIGHT, WIDTH = 64, 96
WALL = np.full((HEIGHT, WIDTH, 3), 0.5)
ROWS, COLUMNS = np.indices((HEIGHT, WIDTH))
DOWN, ACROSS = (ROWS + 0.5) / HEIGHT, (COLUMNS + 0.5) / WIDTH
LIST_1, LIST_2, LIST_3 = 51008, 51009, 51022


def opcode_list(code, *opcodes):
    data = len(opcodes).to_bytes(4) + b"".join(
        struct.pack(">4I", number, 0x01030000, flags, len(body)) + body
        for number, flags, body in opcodes
    )
    return code, 7, len(data), data


def slope(down, across, number):
    """A gain that bilinear interpolation gives exactly, and that differs with the number."""
    return 1 + (0.3 + 0.2 * number) * down + (0.9 - 0.2 * number) * across + down * across / 2


def gain_map(numbers, corner=(0, 0), pitch=1, size=(HEIGHT, WIDTH)):
    down, across = np.meshgrid(np.linspace(0, 1, 3), np.linspace(0, 1, 5), indexing="ij")
    grid = np.dstack([slope(down, across, number) for number in numbers])
    area = struct.pack(">8I", *corner, *size, 0, len(numbers), pitch, pitch)
    places = struct.pack(">2I4dI", 3, 5, 1 / 2, 1 / 4, 0, 0, len(numbers))
    return 9, 0, area + places + grid.astype(">f4").tobytes()


def assert_even(path):
    pixels = read(path, raw="camera").pixels / 65535
    np.testing.assert_allclose(pixels / DAYLIGHT, 0.5, rtol=0.004)
    np.testing.assert_allclose(read(path).pixels / 65535, 0.5, rtol=0.008)


@pytest.mark.parametrize("orientation", [1, 6])
def test_a_gain_map_for_each_site_of_the_mosaic(orientation):
    maps = [gain_map([2 * row + column], (row, column), 2) for row, column in np.ndindex(2, 2)]
    shading = 1 / slope(DOWN, ACROSS, 2 * (ROWS % 2) + COLUMNS % 2)
    tags = [opcode_list(LIST_2, *maps), (274, "H", 1, orientation)]
    write_dng("a.dng", WALL, DAYLIGHT, tags, shading)
    assert_even("a.dng")


def test_a_gain_map_for_the_three_colours():
    shading = 1 / slope(DOWN, ACROSS, ROWS % 2 + COLUMNS % 2)
    write_dng("a.dng", WALL, DAYLIGHT, [opcode_list(LIST_3, gain_map([0, 1, 2]))], shading)
    assert_even("a.dng")


def test_a_gain_map_lies_on_the_active_area():
    shading = 1 / slope((ROWS - 7.5) / 52, (COLUMNS - 15.5) / 80, 0).clip(1)
    tags = [opcode_list(LIST_2, gain_map([0], size=(52, 80))), (50829, "I", 4, (8, 16, 60, 96))]
    write_dng("a.dng", WALL, DAYLIGHT, tags, shading)
    assert_even("a.dng")


def test_a_gain_map_for_linear_raw_below_a_preview():
    main = [(271, "s", 0, "Maker"), (272, "s", 0, "Model"), (50706, "B", 4, (1, 4, 0, 0))]
    main += [(50721, "2i", 9, fractions(FROM_XYZ)), (50778, "H", 1, 21)]
    gains = np.dstack([slope(DOWN, ACROSS, number) for number in range(3)])
    own = [opcode_list(LIST_2, gain_map([0, 1, 2])), (50717, "H", 3, [65535] * 3)]
    with tifffile.TiffWriter("a.dng") as file:
        file.write(np.zeros((8, 8, 3), "u1"), subfiletype=1, subifds=1, extratags=main)
        linear = np.rint(65535 * WALL * DAYLIGHT / gains).astype(np.uint16)
        file.write(linear, photometric=34892, planarconfig="contig", extratags=own)
    assert_even("a.dng")


def test_a_radial_vignette():
    squares = ((ROWS + 0.5 - 16) ** 2 + (COLUMNS + 0.5 - 57.6) ** 2) / (48**2 + 57.6**2)
    opcode = 3, 0, struct.pack(">7d", 0.8, 0.4, 0, 0, 0.1, 0.6, 0.25)
    shading = 1 / (1 + 0.8 * squares + 0.4 * squares**2 + 0.1 * squares**5)
    write_dng("a.dng", WALL, DAYLIGHT, [opcode_list(LIST_3, opcode)], shading)
    assert_even("a.dng")


def test_what_clipped_stays_clipped_under_any_gain():
    opcode = 3, 0, struct.pack(">7d", -0.5, 0, 0, 0, 0, 0.5, 0.5)
    write_dng("a.dng", 20 * WALL, tags=[opcode_list(LIST_3, opcode)])
    assert read("a.dng", raw="camera").pixels.min() == 65535


def test_mandatory_opcodes_that_are_skipped_are_named():
    cut_short = 9, 1, gain_map([0])[2][:-4]
    tags = [
        opcode_list(LIST_1, (5, 1, b"")),
        opcode_list(LIST_3, (1, 0, b""), (99, 0, b""), cut_short),
    ]
    write_dng("a.dng", WALL, DAYLIGHT, tags)
    with pytest.warns(
        uncast.UncastWarning, match="do: WarpRectilinear, opcode 99, a damaged GainMap"
    ):
        assert_even("a.dng")


@pytest.mark.parametrize("byteorder", "<>")
def test_a_white_given_as_x_and_y_is_the_same_white(byteorder):
    light = FROM_XYZ @ [0.4476, 0.4074, 0.1450]
    light /= light.max()
    write_dng("neutral.dng", WALL, light)
    xy = [(50729, "2I", 2, fractions([0.4476, 0.4074]))]
    write_dng("xy.dng", WALL, light, xy, without=[50728], byteorder=byteorder)
    np.testing.assert_array_equal(read("xy.dng").pixels, read("neutral.dng").pixels)
    found, expected = (read(name, raw="camera") for name in ("xy.dng", "neutral.dng"))
    assert found.encoding == expected.encoding
    assert angle(found.as_shot.illuminant, np.array(expected.as_shot.illuminant)) < 0.02


def test_such_a_white_lies_between_two_calibrations():
    tungsten, balance = FROM_XYZ * [[1.2], [1], [0.8]], np.array([1.1, 1, 0.9])
    x, y = 0.3805, 0.3768  # a black body at 4000 K
    share = (1 / 4000 - 1 / 6500) / (1 / 2850 - 1 / 6500)
    light = balance * ((share * tungsten + (1 - share) * FROM_XYZ) @ [x, y, 1 - x - y])
    tags = [
        (50722, "2i", 9, fractions(tungsten)),
        (50727, "2I", 3, fractions(balance)),
        (50729, "2I", 2, fractions([x, y])),
        (50779, "H", 1, 17),
    ]
    write_dng("a.dng", WALL, tags=tags, without=[50728])
    assert angle(read("a.dng", raw="camera").as_shot.illuminant, light) < 0.05


def test_the_real_wall_comes_out_even_and_the_two_whites_agree(data):
    wall = read(data / "cases/gainmap_grey_wall.dng").pixels
    blocks = wall.reshape(10, 40, 15, 40, 3).mean(axis=(1, 3))
    assert blocks.max() < 1.02 * blocks.min()
    xy, neutral = (read(data / f"cases/white_{x}.dng", raw="camera") for x in ("xy", "neutral"))
    assert xy.encoding == neutral.encoding
    assert angle(xy.as_shot.illuminant, np.array(neutral.as_shot.illuminant)) < 0.01
