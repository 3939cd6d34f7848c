import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import dask.array
import imagecodecs
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

import uncast
from tests.files.samples import found
from uncast._color.encoding import ENCODINGS, as_encoding
from uncast._files.metadata import icc
from uncast._warnings import collect_warnings
from uncast.io import read, write

RANDOM = np.random.default_rng(0)
PIXELS = RANDOM.integers(0, 250, (40, 56, 3), np.uint8)
DEEP = RANDOM.integers(0, 60000, (40, 56, 4), np.uint16)


@pytest.fixture(scope="module")
def correction():
    return uncast.fit_colors([[200, 180, 150]], [[180, 180, 180]])


@pytest.mark.parametrize("suffix", [".png", ".tif", ".zarr"])
def test_depth_alpha_and_encoding_survive(suffix):
    write("a" + suffix, DEEP, encoding="prophoto")
    image = read("a" + suffix)
    np.testing.assert_array_equal(image.pixels, DEEP)
    assert image.encoding == "prophoto"
    if suffix != ".zarr":
        np.testing.assert_array_equal(imagecodecs.imread("a" + suffix), DEEP)


@pytest.mark.parametrize("source", [".jpg", ".png", ".tif"])
@pytest.mark.parametrize("target", [".jpg", ".png", ".tif", ".webp"])
def test_profile_exif_size_and_record_cross_formats(correction, source, target):
    tags, profile = Image.Exif(), icc.build(ENCODINGS["display-p3"])
    tags[271], tags[34665], tags[34853] = "Maker", {36867: "2020:01:02 03:04:05"}, {1: "N"}
    tags[282], tags[283] = 254, 127
    Image.fromarray(PIXELS).save(
        "in" + source, exif=tags.tobytes(), icc_profile=profile, dpi=(254, 127)
    )
    corrected = read("in" + source).corrected(correction)
    with collect_warnings() as said:
        write("out" + target, corrected, quality=95 if target == ".jpg" else None)
    # WebP has no resolution but EXIF's.
    assert bool(said) == ((source, target) == (".tif", ".webp"))
    with Image.open("out" + target) as opened:
        assert opened.info["icc_profile"] == profile
        kept = opened.getexif()
        assert (kept[271], kept.get_ifd(34665)[36867]) == ("Maker", "2020:01:02 03:04:05")
        assert kept.get_ifd(34853)[1] == "N"
        if target != ".webp":
            np.testing.assert_allclose(np.array(opened.info["dpi"], float), (254, 127), rtol=1e-4)
        ElementTree.fromstring(opened.info["xmp"])
    (record,) = read("out" + target).metadata["corrections"]
    assert record["transform"]["gains"] == correction._transform.gains.tolist()


@pytest.mark.parametrize("suffix", [".png", ".tif", ".zarr"])
@pytest.mark.parametrize("lazy", [False, True])
def test_big_endian_arrays_keep_their_values(suffix, lazy):
    swapped = DEEP.astype(">u2")
    write("a" + suffix, dask.array.from_array(swapped) if lazy else swapped)
    np.testing.assert_array_equal(read("a" + suffix).pixels, DEEP)


def test_corrections_add_up_in_the_record(correction):
    write("a.png", PIXELS, correction=correction)
    write("b.png", read("a.png").corrected(correction))
    assert len(read("b.png").metadata["corrections"]) == 2


@pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
@pytest.mark.parametrize("lazy", [False, True])
def test_every_sample_tiff_round_trips(data, lazy):
    for path in found(data / "formats/tiff", "*.tif"):
        image = read(path, lazy=lazy)
        write(path.name, image)
        again = read(path.name)
        assert (again.white_level, again.encoding) == (image.white_level, image.encoding), path
        for one, other in zip((image, *image.others), (again, *again.others), strict=True):
            np.testing.assert_array_equal(one.pixels, other.pixels, path.name)
        assert len(again.pyramid) == len(image.pyramid)
    name = "shapes_hyper.tif"
    np.testing.assert_array_equal(
        tifffile.imread(name), tifffile.imread(data / "formats/tiff" / name)
    )


@pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
def test_every_colour_png_round_trips(data):
    for path in found(data / "formats/png", "????[236]*.png"):
        image = read(path)
        for name in (path.name, path.stem + ".tif"):
            write(name, image)
            np.testing.assert_array_equal(read(name).pixels, image.pixels)
            probes = np.full((1, 3), 0.4)
            np.testing.assert_allclose(
                as_encoding(read(name).encoding).decode(probes),
                as_encoding(image.encoding).decode(probes),
                atol=1e-4,
            )


@pytest.mark.parametrize("lazy", [False, True])
def test_ome_channels_pyramid_and_metadata_are_kept(correction, lazy):
    stack = RANDOM.integers(0, 60000, (2, 3, 64, 96), np.uint16)
    described = {"axes": "TCYX", "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5, "Name": "Größe <1>"}
    with tifffile.TiffWriter("in.ome.tif") as file:
        options = {"photometric": "minisblack", "tile": (32, 32), "compression": "zlib"}
        file.write(stack, subifds=1, metadata=described, **options)
        file.write(stack[..., ::2, ::2], subfiletype=1, **options)
    write("out.ome.tif", read("in.ome.tif", lazy=lazy).corrected(correction))
    expected = correction.apply(stack, channel_axis=1)
    with tifffile.TiffFile("out.ome.tif") as file:
        assert (file.series[0].kind, file.series[0].axes, file.series[0].name) == (
            "ome",
            "TCYX",
            "Größe <1>",
        )
        np.testing.assert_array_equal(file.asarray(), expected)
        np.testing.assert_array_equal(file.asarray(level=1), expected[..., ::2, ::2])
    assert read("out.ome.tif").metadata["pixel_size"] == {"X": 0.25, "Y": 0.5}


@pytest.mark.parametrize("lazy", [False, True])
def test_imagej_hyperstacks_keep_their_calibration(correction, lazy):
    stack = RANDOM.integers(0, 4000, (2, 5, 3, 16, 24), np.uint16)
    metadata = {
        "axes": "TZCYX",
        "unit": "um",
        "spacing": 2.0,
        "finterval": 0.5,
        "mode": "composite",
    }
    tifffile.imwrite("in.tif", stack, imagej=True, resolution=(4, 4), metadata=metadata)
    write("out.tif", read("in.tif", lazy=lazy).corrected(correction))
    with tifffile.TiffFile("out.tif") as file:
        assert (file.series[0].axes, file.imagej_metadata["finterval"]) == ("TZCYX", 0.5)
        assert not file.pages.first.is_tiled
        np.testing.assert_array_equal(file.asarray(), correction.apply(stack, channel_axis=2))
    assert read("out.tif").metadata["pixel_size"] == {"X": 0.25, "Y": 0.25, "Z": 2.0}


@pytest.mark.parametrize("version", [2, 3])
def test_ome_zarr_keeps_its_levels_size_and_labels(correction, version):
    axes = [
        {"name": "c", "type": "channel"},
        *({"name": n, "type": "space", "unit": "nanometer"} for n in "yx"),
    ]
    datasets = [
        {
            "path": f"s{n}",
            "coordinateTransformations": [{"type": "scale", "scale": [1, 500 << n, 500 << n]}],
        }
        for n in (0, 1)
    ]
    described = {"multiscales": [{"axes": axes, "datasets": datasets}]}
    attributes = {"ome": described} if version == 3 else described
    group = zarr.create_group("in.zarr", zarr_format=version, attributes=attributes)
    for n in (0, 1):
        group.create_array(
            f"s{n}", data=np.moveaxis(PIXELS, -1, 0)[:, :: 2**n, :: 2**n], chunks=(1, 16, 16)
        )
    group.create_group("labels").create_array("cells", data=np.arange(4))
    corrected = read("in.zarr", lazy=True).corrected(correction)
    write("out.zarr", corrected)
    result = zarr.open_group("out.zarr", mode="r")
    assert attributes.items() <= result.attrs.asdict().items()
    np.testing.assert_array_equal(
        np.moveaxis(result["s1"][:], 0, -1), correction.apply(PIXELS)[::2, ::2]
    )
    np.testing.assert_array_equal(result["labels/cells"][:], range(4))

    with pytest.warns(uncast.UncastWarning, match="left out the Zarr's 'labels'"):
        write("out.ome.tif", corrected)
    with pytest.warns(uncast.UncastWarning, match="left out OME metadata"):
        write("again.zarr", read("out.ome.tif", lazy=True))
    again = read("again.zarr")
    assert again.metadata["pixel_size"] == {"X": 0.5, "Y": 0.5}
    np.testing.assert_array_equal(again.pyramid[0], correction.apply(PIXELS)[::2, ::2])


@pytest.mark.parametrize(
    ("name", "pixels", "lost"),
    [
        ("a.jpg", DEEP[..., :3], "8 bits"),
        ("a.jpg", (DEEP >> 8).astype("u1"), "transparency"),
        ("a.png", PIXELS / 255, "16 bits"),
    ],
)
def test_what_a_format_cannot_hold_is_said(name, pixels, lost):
    with pytest.warns(uncast.UncastWarning, match=lost):
        write(name, pixels, quality=90)


def test_a_stack_is_not_cut_to_one_frame():
    with pytest.raises(ValueError, match=r"stack.*TIFF"):
        write("a.png", np.stack([PIXELS] * 2))
    assert not list(Path().iterdir())


def test_inputs_and_outputs_are_protected():
    write("a.png", PIXELS)
    with pytest.raises(FileExistsError, match="overwrite"):
        write("a.png", PIXELS)
    with pytest.raises(ValueError, match="never replaced"):
        write("a.png", PIXELS, like=read("a.png"), overwrite=True)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_a_failure_in_mid_write_leaves_the_old_file(name):
    def fails_at_the_end(block, block_id=None):
        if block_id[0] == 3:
            raise OSError(28, "No space left on device")
        return block

    write(name, PIXELS)
    lazy = dask.array.ones((1200, 64, 3), dtype="u1", chunks=(300, 64, 3))
    with pytest.raises(OSError, match="No space"):
        write(name, lazy.map_blocks(fails_at_the_end, meta=lazy._meta), overwrite=True)
    np.testing.assert_array_equal(read(name).pixels, PIXELS)
    assert [path.name for path in Path().iterdir()] == [name]
    write(name, lazy, overwrite=True)
    assert read(name).pixels.shape == lazy.shape


def test_a_file_that_appears_in_mid_write_is_kept():
    def as_another_run(block):
        Path("a.tif").write_text("theirs")
        return block

    lazy = dask.array.from_array(PIXELS)
    with pytest.raises(FileExistsError):
        write("a.tif", lazy.map_blocks(as_another_run, meta=lazy._meta))
    assert Path("a.tif").read_text() == "theirs"


@pytest.mark.parametrize(
    "storage",
    [
        {"zarr_format": 2, "compressors": {"id": "zlib", "level": 2}},
        {"zarr_format": 2, "compressors": None},
        {"shards": (32, 32, 3), "compressors": {"name": "gzip", "configuration": {"level": 2}}},
        {"compressors": zarr.codecs.BloscCodec(cname="zstd"), "dimension_names": list("yxc")},
    ],
)
def test_a_zarr_keeps_its_chunks_shards_and_compressor(correction, storage):
    zarr.create_array("in.zarr", data=PIXELS, chunks=(16, 16, 3), **storage)
    image = read("in.zarr", lazy=True).corrected(correction)
    write("out.zarr", replace(image, pixels=image.pixels.rechunk((16, 16, 3))))
    before, after = (zarr.open_array(name, mode="r") for name in ("in.zarr", "out.zarr"))
    assert after.metadata.to_dict() | {"attributes": {}} == before.metadata.to_dict()
    np.testing.assert_array_equal(after[...], correction.apply(PIXELS))


def test_a_new_zarr_is_compressed_as_bioformats2raw_does():
    write("a.zarr", PIXELS)
    described = json.loads(Path("a.zarr/0/.zarray").read_text())
    assert {"id": "blosc", "cname": "lz4"}.items() <= described["compressor"].items()
    assert (described["filters"], described["dimension_separator"]) == (None, "/")
