"""Slides, sets of OME-TIFFs and OME-Zarr, checked with the programs that open them."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np
import openslide
import pytest
import tifffile
from PIL import Image

import uncast
from tests.files.samples import APERIO, PIXELS, copy, tissue, warming, write_ome_set, write_svs
from uncast._files.formats.tiff import slides
from uncast._files.reading import companions
from uncast.io import ImageFile, read, write


def seen(slide, level=0):
    return np.array(slide.read_region((0, 0), level, slide.level_dimensions[level]))[..., :3]


def mean_error(first, second):
    return np.abs(np.asarray(first, float) - second).mean()


def assert_is_corrected_copy(source, target, correction, most_error):
    old, new = openslide.OpenSlide(source), openslide.OpenSlide(target)
    assert new.level_dimensions == old.level_dimensions
    for key in ("vendor", "mpp-x", "mpp-y", "objective-power"):
        assert new.properties.get(f"openslide.{key}") == old.properties.get(f"openslide.{key}")
    for level in range(old.level_count):
        expected = correction.apply(seen(old, level))
        assert mean_error(seen(new, level), expected) < most_error
        np.testing.assert_allclose(seen(new, level).mean((0, 1)), expected.mean((0, 1)), atol=0.6)
    return old, new


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("target", ["out.tif", "out.svs"])
def test_an_aperio_slide_stays_one(target, lazy):
    write_svs("in.svs", tissue())
    correction = warming()
    assert copy("in.svs", target, correction, lazy=lazy) == []
    old, new = assert_is_corrected_copy("in.svs", target, correction, most_error=2)
    assert (new.level_count, new.properties["aperio.Filename"]) == (3, "a")
    before, after = (
        {name: np.array(photo)[..., :3] for name, photo in slide.associated_images.items()}
        for slide in (old, new)
    )
    np.testing.assert_array_equal(after["label"], before["label"])
    assert mean_error(after["macro"], before["macro"]) < 0.5
    assert mean_error(after["thumbnail"], correction.apply(before["thumbnail"])) < 3
    assert 0.7 < Path(target).stat().st_size / Path("in.svs").stat().st_size < 1.3


def test_a_coarse_slide_does_not_round_the_correction():
    write_svs("in.svs", np.full((256, 256, 3), [224, 215, 230], np.uint8), quality=30)
    slight = warming().adjust(strength=0.07)
    assert copy("in.svs", "out.tif", slight) == []
    assert_is_corrected_copy("in.svs", "out.tif", slight, most_error=0.2)
    old, new = (slides.jpeg_coding(tifffile.TiffFile(x).pages[0]) for x in ("in.svs", "out.tif"))
    assert (old.quality, old.tables[0][1:]) == (30, new.tables[0][1:])


def test_quality_100_makes_a_slide_lossless():
    write_svs("in.svs", tissue())
    assert copy("in.svs", "out.tif", warming(), quality=100) == []
    assert_is_corrected_copy("in.svs", "out.tif", warming(), most_error=1e-9)


def test_only_an_aperio_slide_gets_its_ending():
    with pytest.raises(ValueError, match="Aperio"):
        write("a.svs", PIXELS)


@pytest.mark.parametrize("steps", [(1, 2, 4), (1, 8, 16)])
def test_a_plain_pyramid_keeps_its_levels_and_its_size(steps):
    with tifffile.TiffWriter("in.tif") as file:
        for step in steps:
            file.write(
                tissue()[::step, ::step],
                tile=(128, 128),
                compression="jpeg",
                compressionargs={"level": 80},
                subfiletype=int(step > 1),
                resolution=(20_000 / step,) * 2,
                resolutionunit="centimeter",
                metadata=None,
            )
    assert copy("in.tif", "out.tif", warming(), lazy=True) == []
    _, new = assert_is_corrected_copy("in.tif", "out.tif", warming(), most_error=2.5)
    assert new.level_count == 3
    assert 0.7 < Path("out.tif").stat().st_size / Path("in.tif").stat().st_size < 1.3


def test_a_pyramid_of_arrays_opens_as_a_slide():
    write("a.tif", ImageFile(tissue(), pyramid=(tissue()[::4, ::4],)))
    np.testing.assert_array_equal(seen(openslide.OpenSlide("a.tif"), 1), tissue()[::4, ::4])


@pytest.mark.parametrize("lazy", [False, True])
def test_aperio_jpeg_2000_in_ycbcr_is_converted(lazy):
    pixels = tissue(64)
    ycbcr = np.array(Image.fromarray(pixels).convert("YCbCr"))
    tile = imagecodecs.jpeg2k_encode(ycbcr, codecformat="j2k", mct=False, reversible=True)
    layout = {"shape": pixels.shape, "dtype": "u1", "tile": (64, 64), "photometric": "rgb"}
    described = {"description": f"{APERIO}64x64 J2K/YUV16 Q=70|AppMag = 40", "metadata": None}
    tifffile.imwrite("a.svs", iter([tile]), compression=33003, **layout, **described)
    found = read("a.svs", lazy=lazy).pixels
    np.testing.assert_allclose(found, seen(openslide.OpenSlide("a.svs")), atol=1)
    assert mean_error(found, pixels) < 1.5


@pytest.mark.parametrize("name", ["generic_pyramid.tif", "j2k_yuv16.svs", "j2k_422.svs"])
def test_the_sample_slides_agree_with_openslide(data, name):
    source = data / "formats/slides" / name
    assert mean_error(read(source).pixels, seen(openslide.OpenSlide(source))) < 1
    correction = warming().adjust(exposure=-0.4)  # so that the glass does not clip
    assert copy(source, "out.tif", correction) == []
    assert_is_corrected_copy(source, "out.tif", correction, most_error=4)
    assert Path("out.tif").stat().st_size < 1.4 * source.stat().st_size


PLANES = [PIXELS + np.uint8(10 * n) for n in range(5)]
NAMES = [f"f{n}.ome.tif" for n in range(5)]


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("described_in", [None, "set.companion.ome"])
def test_each_file_of_a_set_gives_its_own_position(lazy, described_in):
    write_ome_set(NAMES[:2], [[0], [1]], PLANES[:2], described_in)
    for number, name in enumerate(NAMES[:2]):
        image = read(name, lazy=lazy)
        np.testing.assert_array_equal(image.pixels, PLANES[number])
        assert (image.others, companions(Path(name))) == ((), ())
        assert image.metadata["pixel_size"]["X"] == number + 1
        assert copy(name, "out" + name, lazy=lazy) == []
        with tifffile.TiffFile("out" + name) as file:
            assert [series.name for series in file.series] == [f"position {number}"]
            np.testing.assert_array_equal(file.asarray(), PLANES[number])


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("described_in", [None, "set.companion.ome"])
def test_frames_in_several_files_are_one_stack(lazy, described_in):
    write_ome_set(NAMES, [range(5)], PLANES, described_in)
    assert companions(Path(NAMES[2])) == tuple(map(Path, NAMES[:2] + NAMES[3:]))
    assert copy(NAMES[2], "out.ome.tif", lazy=lazy) == []
    Path(NAMES[4]).unlink()
    np.testing.assert_array_equal(tifffile.imread("out.ome.tif"), PLANES)
    with pytest.raises(ValueError, match=r"missing.*companion"):
        read(NAMES[0], lazy=lazy)


@pytest.mark.parametrize(("stack", "axes"), [((3,), "TYXS"), ((2, 3), "TZYXS")])
def test_a_stack_of_arrays_is_time_in_ome(stack, axes):
    write("a.ome.tif", np.broadcast_to(PIXELS, (*stack, *PIXELS.shape)))
    with tifffile.TiffFile("a.ome.tif") as file:
        assert file.series[0].axes == axes


def test_napari_ome_zarr_shows_new_zarr_in_colour():
    napari_get_reader = pytest.importorskip("napari_ome_zarr").napari_get_reader

    write("a.ome.zarr", ImageFile(PIXELS.astype("u2") * 16, "linear", 4095))
    path = str(Path("a.ome.zarr").absolute())
    ((levels, keywords, _),) = napari_get_reader(path)(path)
    np.testing.assert_array_equal(
        np.moveaxis(levels[0], keywords["channel_axis"], -1), PIXELS * 16.0
    )
    shown = [colormap.map(np.ones(1))[0, :3] for colormap in keywords["colormap"]]
    np.testing.assert_array_equal(shown, np.eye(3))
    assert keywords["contrast_limits"] == [[0, 4095]] * 3


@pytest.mark.parametrize("lazy", [False, True, "auto"])
@pytest.mark.parametrize("layout", [{"tile": (16, 16)}, {}])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_tiff_that_declares_more_than_it_holds_is_refused(layout, compression, lazy):
    tifffile.imwrite("a.tif", PIXELS[:16, :16], compression=compression, metadata=None, **layout)
    data = bytearray(Path("a.tif").read_bytes())
    with tifffile.TiffFile("a.tif") as file:
        for tag in filter(None, map(file.pages.first.tags.get, (256, 257, 278))):
            struct.pack_into("<HHII", data, tag.offset, tag.code, 4, 1, 300_000)
    Path("a.tif").write_bytes(data)
    with pytest.raises(ValueError, match=r"300,000 x 300,000 pixels, but holds only|is missing"):
        read("a.tif", lazy=lazy)


@pytest.mark.parametrize("lazy", [False, True])
def test_each_frame_can_have_its_own_correction(lazy):
    write("in.ome.tif", np.stack(PLANES[:2]))
    corrections = {(0,): warming(), (1,): warming().adjust(strength=0.3)}
    image = read("in.ome.tif", lazy=lazy)
    write("out.ome.tif", image.corrected(corrections))
    result = read("out.ome.tif")
    for frame, correction in corrections.items():
        np.testing.assert_array_equal(result.pixels[frame], correction.apply(PLANES[frame[0]]))
    assert result.metadata["corrections"][0]["frames"] == 2
    with pytest.raises(ValueError, match=r"Frame \(1,\) has no correction"):
        image.corrected({(0,): warming()})


def test_series_of_one_shape_stay_apart():
    with tifffile.TiffWriter("in.tif") as file:
        for plane in (*PLANES[:2], PIXELS[..., 0]):
            file.write(plane)
    with pytest.warns(uncast.UncastWarning, match="1 more of the file's images"):
        write("out.tif", read("in.tif").corrected(warming()))
    expected = [*map(warming().apply, PLANES[:2]), PIXELS[..., 0]]
    for number, plane in enumerate(expected):
        np.testing.assert_array_equal(tifffile.imread("out.tif", series=number), plane)
