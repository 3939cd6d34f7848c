"""What files state about their values, as the shell obeys it."""

import json
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

import uncast
from tests import reference
from tests.cli.helpers import PHOTO, files_in, load, run, save
from tests.files.samples import write_dng

GRAY_WORLD = ("-m", "gray_world")


def test_apply_obeys_a_stated_encoding_and_says_when_it_assumes_one():
    linear = np.rint(65535 * reference.decode(PHOTO / 255)).astype(np.uint16)
    correction = uncast.fit_white_balance(linear, "gray_world", encoding="linear")
    correction.save("c.json")
    uncast.io.write("stated.png", PHOTO, encoding="srgb")
    tifffile.imwrite("deep.tif", linear, photometric="rgb")
    save("plain.png")
    said = run("apply", "c.json", "stated.png", "deep.tif", "plain.png", "-o", "out").stderr
    assert "Warning: plain.png: No encoding is stated" in said
    assert "Note: deep.tif: No encoding is stated" in said
    np.testing.assert_array_equal(tifffile.imread("out/deep.tif"), correction.apply(linear))
    run("apply", "c.json", "plain.png", "-o", "told.png", "--encoding", "srgb")
    for name in ("out/stated.png", "told.png"):
        np.testing.assert_array_equal(load(name), correction.apply(PHOTO, encoding="srgb"))


def test_bright_grays_in_a_raw_under_tungsten_come_out_neutral():
    ramp = np.linspace(0.1, 0.6, 128)[:, None] * np.ones((96, 128, 3))
    write_dng("a.dng", ramp)
    run("fit", "a.dng", "-o", "c.json", *GRAY_WORLD)
    for command in (["balance", *GRAY_WORLD], ["balance", "-m", "as_shot"], ["apply", "c.json"]):
        run(*command, "a.dng", "-o", "out.tif", "--overwrite", "--report", "r.html")
        result = uncast.io.read("out.tif")
        row = result.pixels[48, 8:-8].astype(float)
        assert result.stated_encoding == "srgb"
        assert np.ptp(row, axis=1).max() < 0.02 * row.max() and row[-1, 1] > 1.5 * row[0, 1]
    (light,) = json.loads(run("estimate", "a.dng", "-m", "as_shot", "--format", "json").stdout)
    assert light["red"] > light["green"] > light["blue"]
    save("a.png")
    assert "raw file" in run("balance", "a.png", "-o", "out", "-m", "as_shot", status=1).stderr


def test_chosen_bands_are_corrected_and_the_others_kept():
    bands = np.dstack([PHOTO[..., ::-1], PHOTO[..., :2]])
    tifffile.imwrite("a.tif", bands, photometric="minisblack", planarconfig="contig")
    assert "--bands" in run("balance", "a.tif", "-o", "out.tif", status=1).stderr
    run("balance", "a.tif", "-o", "out.tif", "--bands", "2,1,0", *GRAY_WORLD)
    expected = np.dstack([uncast.white_balance(PHOTO, "gray_world")[..., ::-1], PHOTO[..., :2]])
    np.testing.assert_array_equal(tifffile.imread("out.tif"), expected)


def test_an_image_spread_over_files_is_written_once():
    height, width = PHOTO.shape[:2]
    planes = "".join(
        f'<TiffData FirstT="{t}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="t{t}.ome.tif">urn:uuid:{t}</UUID></TiffData>'
        for t in range(3)
    )
    frames = np.stack([np.roll(PHOTO, 9 * t, axis=0) for t in range(3)])
    Path("in").mkdir()
    for t, frame in enumerate(frames):
        xml = (
            '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:{t}"><Image ID="Image:0"><Pixels ID="Pixels:0" Type="uint8" '
            f'DimensionOrder="XYCZT" SizeX="{width}" SizeY="{height}" SizeC="3" SizeZ="1" '
            f'SizeT="3" Interleaved="true"><Channel ID="Channel:0" SamplesPerPixel="3"/>{planes}'
            "</Pixels></Image></OME>"
        )
        tifffile.imwrite(f"in/t{t}.ome.tif", frame, description=xml, metadata=None)
    assert "spread over several files" in run("balance", "in", "-o", "out", *GRAY_WORLD).stderr
    assert files_in("out") == ["t0.ome.tif"]
    expected = uncast.white_balance(frames, "gray_world")
    np.testing.assert_array_equal(tifffile.imread("out/t0.ome.tif"), expected)
    flags = ("in/t0.ome.tif", "-o", "in/t1.ome.tif", "--overwrite")
    assert "change an input" in run("balance", *flags, status=1).stderr


def test_results_for_people_to_look_at():
    light = np.linspace(0.002, 0.9, 64)[:, None, None] * np.ones((64, 8, 3))
    uncast.io.write("a.tif", np.rint(4095 * light * (1, 0.7, 0.5)).astype(np.uint16))
    command = "balance", "a.tif", "-m", "gray_world", "--encoding", "linear", "--white-level", 4095
    run(*command, "-o", "b.png", "--output-encoding", "srgb", "--depth", 8)
    expected = 255 * reference.encode(light * np.dot((1, 0.7, 0.5), (0.2126, 0.7152, 0.0722)))
    np.testing.assert_allclose(load("b.png"), expected, atol=1)
    assert "JPEG" in run(*command, "-o", "c.jpg", "--depth", 16, status=1).stderr
    assert "Unknown" in run(*command, "-o", "c.jpg", "--output-encoding", "x", status=1).stderr


def test_a_blank_follows_the_sensor_and_may_be_a_gray_map():
    shading = np.linspace(0.5, 1, 60)[:, None] * np.linspace(0.7, 1, 80)
    view = np.rint(255 * reference.encode(0.3 * shading[..., None] * np.ones(3))).astype(np.uint8)
    Path("in").mkdir()
    for orientation in (1, 3, 6):
        exif = Image.Exif()
        exif[0x112] = orientation
        Image.fromarray(view).save(f"in/{orientation}.png", exif=exif)
    Image.fromarray(shading.astype(np.float32)).save("gray.tif")
    for number, flags in enumerate((["in/6.png"], ["gray.tif"], ["gray.tif", "-m", "gray_world"])):
        assert "Warning" not in run("balance", "in", "-o", number, "--blank", *flags).stderr
        assert all(np.ptp(load(f"{number}/{name}.png")) <= 3 for name in (1, 3, 6))
