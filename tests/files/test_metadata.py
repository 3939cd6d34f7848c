"""What a file holds beside its pixels is kept, or named in one warning."""

import io
import struct
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import Image, IptcImagePlugin

import uncast
from tests.files.samples import (
    PIXELS,
    camera_exif,
    copy,
    segment,
    tissue,
    warming,
    write_png,
    xmp_packet,
)
from uncast.io import ImageFile, read, write

IPTC = b"\x1c\x02\x78\x00\x07A leaf."
GEO_TAGS = [
    (33550, "d", 3, (0.5, 0.5, 0.0)),
    (33922, "d", 6, (0.0, 0.0, 0.0, 440_720.0, 3_751_320.0, 0.0)),
    (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32611)),
    (34737, "s", 0, "WGS 84 / UTM zone 11N|"),
]


@pytest.mark.parametrize("layout", [{}, {"byteorder": ">"}, {"bigtiff": True, "tile": (16, 16)}])
def test_geotiff_tags_are_kept(layout):
    tifffile.imwrite("in.tif", PIXELS, extratags=GEO_TAGS, metadata=None, **layout)
    assert copy("in.tif", "out.tif", warming()) == []
    with tifffile.TiffFile("out.tif") as file:
        for code, _, _, value in GEO_TAGS:
            assert file.pages.first.tags[code].value == value
    (line,) = copy("in.tif", "out.png")
    assert "left out GeoTIFF's georeferencing." in line


def test_a_map_keeps_its_empty_parts_and_loses_its_old_statistics():
    pixels = PIXELS.astype(np.float32) / 255
    pixels[:4] = -9999
    items = '<Item name="STATISTICS_MEAN" sample="0">0.4</Item><Item name="SITE">north</Item>'
    tags = [(42113, "s", 0, "-9999"), (42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>")]
    tifffile.imwrite("in.tif", pixels, extratags=tags, photometric="rgb")
    assert copy("in.tif", "out.tif", warming()) == []
    with tifffile.TiffFile("out.tif") as file:
        result, text = file.asarray(), file.pages.first.tags[42112].value
    assert (result[:4] == -9999).all()
    np.testing.assert_array_equal(result[4:], warming().apply(pixels[4:]))
    assert "north" in text
    assert "STATISTICS" not in text


def test_a_map_keeps_its_overviews_and_their_masks():
    pixels, mask = tissue(128), np.tri(128, dtype=bool)
    with tifffile.TiffWriter("in.tif") as file:
        for values, kind in ((pixels, 0), (mask, 4), (pixels[::2, ::2], 1), (mask[::2, ::2], 5)):
            photometric = "mask" if kind & 4 else "rgb"
            file.write(
                values, tile=(32, 32), subfiletype=kind, photometric=photometric, metadata=None
            )
    assert copy("in.tif", "out.tif", warming(), lazy=True) == []
    with tifffile.TiffFile("out.tif") as file:
        pages = {page.subfiletype: page.asarray() for page in file.pages}
    np.testing.assert_array_equal(pages[1], warming().apply(pixels)[::2, ::2])
    np.testing.assert_array_equal(pages[5], mask[::2, ::2])


@pytest.mark.parametrize("target", ["out.tif", "out.ome.tif", "out.png", "out.jpg", "out.zarr"])
def test_no_resolution_is_made_up(target):
    Image.fromarray(PIXELS).save("in.tif")
    assert copy("in.tif", target, quality=100) == []
    assert "pixel_size" not in read(target).metadata
    if target.endswith(".tif"):
        with tifffile.TiffFile(target) as file:
            assert file.pages.first.resolutionunit == tifffile.RESUNIT.NONE


@pytest.mark.parametrize("as_numbers", [False, True])
@pytest.mark.parametrize("byteorder", "<>")
def test_iptc_goes_between_tiff_and_jpeg(as_numbers, byteorder):
    value = ("I", 3, struct.unpack(byteorder + "3I", IPTC)) if as_numbers else ("B", 12, IPTC)
    tifffile.imwrite("in.tif", PIXELS, extratags=[(33723, *value)], byteorder=byteorder)
    for source, target in (("in.tif", "a.tif"), ("a.tif", "b.jpg"), ("b.jpg", "c.tif")):
        assert copy(source, target, quality=100) == []
        with Image.open(target) as opened:
            assert IptcImagePlugin.getiptcinfo(opened) == {(2, 120): b"A leaf."}
    assert "left out IPTC." in copy("in.tif", "d.png")[0]


def test_a_caption_goes_between_jpeg_and_tiff():
    tags = Image.Exif()
    tags[270], tags[18246] = "Plot 7", 4
    Image.fromarray(PIXELS).save("in.jpg", exif=tags)
    for source, target in (("in.jpg", "a.tif"), ("a.tif", "b.png")):
        assert copy(source, target) == []
        with Image.open(target) as opened:
            assert [opened.getexif()[code] for code in (270, 18246)] == ["Plot 7", 4]


def test_maker_notes_are_kept_in_place_or_named():
    block = camera_exif(maker_notes=b"notes with offsets")
    Image.fromarray(PIXELS).save("in.jpg", exif=block)
    assert copy("in.jpg", "out.jpg", warming()) == []
    assert Image.open("out.jpg").info["exif"] == block
    assert copy("in.jpg", "out.tif") == ["Writing the TIFF left out the camera's maker notes."]


def write_jpeg(path, xmp, extra=b"", trailer=b""):
    Image.fromarray(PIXELS).save(coded := io.BytesIO(), "jpeg", xmp=xmp, extra=extra)
    Path(path).write_bytes(coded.getvalue() + trailer)
    return coded.getvalue()


@pytest.mark.parametrize("target", ["out.jpg", "out.tif"])
def test_a_gain_map_goes_with_its_pointer_and_a_warning(target):
    packet = xmp_packet(
        'xmlns:hdrgm="urn:gain" xmlns:Container="urn:c" xmlns:Item="urn:i" hdrgm:Version="1.0"',
        '<Container:Directory><rdf:Seq><rdf:li><Container:Item Item:Semantic="GainMap"/>'
        "</rdf:li></rdf:Seq></Container:Directory>",
    )
    write_jpeg("in.jpg", packet, trailer=write_jpeg("gain.jpg", b""))
    (line,) = copy("in.jpg", target, warming())
    assert "left out the HDR gain map" in line
    kept = Image.open(target).info["xmp"]
    ElementTree.fromstring(kept)
    assert b'xmp:Rating="4"' in kept
    assert not any(word in kept for word in (b"hdrgm", b"Container", b"GainMap"))


def test_extended_xmp_is_kept_or_goes_with_its_pointer():
    extension = b"http://ns.adobe.com/xmp/extension/\0" + b"A" * 32 + bytes(8) + b"more"
    packet = xmp_packet(f'xmlns:xmpNote="urn:note" xmpNote:HasExtendedXMP="{"A" * 32}"')
    write_jpeg("in.jpg", packet, extra=segment(0xE1, extension))
    assert copy("in.jpg", "out.jpg", warming()) == []
    assert extension in Path("out.jpg").read_bytes()
    assert b"HasExtendedXMP" in Path("out.jpg").read_bytes()
    assert "left out extended XMP." in copy("in.jpg", "out.png")[0]
    assert b"xmpNote" not in Path("out.png").read_bytes()


@pytest.mark.parametrize(
    ("kind", "said"), [(0x010001, []), (0x020002, ["the file's other images"])]
)
def test_a_second_picture_is_named_unless_it_is_a_preview(kind, said):
    entries = struct.pack(">I12xI12x", 0x20030000, kind)
    index = b"MPF\0MM\0*" + struct.pack(">IHHHIII", 8, 1, 0xB002, 7, 32, 26, 0) + entries
    write_jpeg("in.jpg", b"", segment(0xE2, index), trailer=write_jpeg("second.jpg", b""))
    assert copy("in.jpg", "out.jpg") == [f"Writing the JPEG left out {name}." for name in said]
    assert b"MPF" not in Path("out.jpg").read_bytes()


def test_parts_that_nobody_listed_are_kept_or_named():
    write_jpeg("in.jpg", b"", segment(0xE7, b"thermal"), trailer=b"sensor log")
    assert copy("in.jpg", "a.jpg") == ["Writing the JPEG left out data that follows the picture."]
    assert b"thermal" in Path("a.jpg").read_bytes()
    write_png("in.png", PIXELS, (b"saFe", b"stays true"), (b"riSK", b"tied to the pixels"))
    assert copy("in.png", "a.png") == ["Writing the PNG left out PNG chunk 'riSK'."]
    assert b"stays true" in Path("a.png").read_bytes()
    tifffile.imwrite("in.tif", PIXELS, extratags=[(64000, "I", 1, 8), (64001, "s", 0, "a note")])
    assert copy("in.tif", "a.tif") == ["Writing the TIFF left out TIFF tag 64000."]
    assert b"a note" in Path("a.tif").read_bytes()


def test_all_differences_come_in_one_line():
    deep = np.dstack([PIXELS, PIXELS[..., 0]]).astype(np.uint16) * 257
    metadata = {"pixel_size": {"X": 10_000, "Y": 10_000}}
    with pytest.warns(uncast.UncastWarning) as said:
        write("a.jpg", ImageFile(deep, metadata=metadata, pyramid=(deep[::2, ::2],)))
    (line,) = (str(warning.message) for warning in said)
    for words in ("transparency", "pyramid", "8 bits", "from 1e+04 µm to 8467 µm", "compression"):
        assert words in line


def test_an_array_says_what_it_cannot_take_from_its_model():
    write("in.tif", ImageFile(PIXELS, "linear", pyramid=(PIXELS[::2, ::2],)))
    with pytest.warns(uncast.UncastWarning, match="pyramid.*ImageFile.corrected"):
        write("out.tif", PIXELS[:8], like=read("in.tif"))
    assert read("out.tif").encoding == "linear"
    with pytest.warns(uncast.UncastWarning, match="the array's mask"):
        write("masked.tif", np.ma.masked_less(PIXELS, 50))


@pytest.mark.parametrize("shape", [(1, 1), (37, 53), (1203, 2001), (40, 60_001)])
def test_a_jpeg_coded_in_bands_is_the_jpeg_coded_whole(shape):
    pixels = np.tile(tissue(64), (shape[0] // 64 + 1, shape[1] // 64 + 1, 1))[
        : shape[0], : shape[1]
    ]
    write("a.jpg", pixels, quality=90)
    Image.fromarray(pixels).save("whole.jpg", quality=90, subsampling=0)
    assert np.array_equal(Image.open("a.jpg"), Image.open("whole.jpg"))


def test_jpeg_needs_no_heavy_import():
    Image.fromarray(PIXELS).save("in.jpg", exif=camera_exif())
    program = (
        "import sys, uncast; uncast.io.write('out.jpg', uncast.io.read('in.jpg'));"
        "print(*{'PIL', 'dask', 'llvmlite', 'scipy', 'tifffile', 'zarr'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""


@pytest.mark.parametrize(
    ("long_tags", "padding", "lost"),
    [
        ({37500: b"notes"}, 99_000, None),
        ({37500: bytes(70_000)}, 0, "the camera's maker notes."),
        (
            {37510: bytes(70_000), 37121: bytes(900)},
            0,
            "EXIF tag 37510. A TIFF keeps EXIF tag 37510.",
        ),
    ],
)
def test_exif_too_long_for_jpeg_loses_only_what_does_not_fit(long_tags, padding, lost):
    tags = Image.Exif()
    tags[271], tags[34665], tags[34853] = (
        "Maker",
        {36867: "2020:01:02 03:04:05", **long_tags},
        {1: "N"},
    )
    write_png("a.png", PIXELS, (b"eXIf", tags.tobytes()[6:] + bytes(padding)))
    said = copy("a.png", "out.jpg", quality=90)
    assert said == ([f"Writing the JPEG left out {lost}"] if lost else [])
    with Image.open("out.jpg") as opened:
        kept = opened.getexif()
        assert (kept[271], kept.get_ifd(34853)[1]) == ("Maker", "N")
        short = {code: value for code, value in tags[34665].items() if len(value) < 1000}
        assert kept.get_ifd(34665) == short


def test_xmp_too_long_for_jpeg_loses_only_what_does_not_fit():
    history = f"<xmp:History><rdf:Seq>{'<rdf:li>edit</rdf:li>' * 4000}</rdf:Seq></xmp:History>"
    packet = xmp_packet(f'xmp:Data="{"A" * 70_000}"', history + "<xmp:Label>red</xmp:Label>")
    write_png("a.png", PIXELS, (b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + packet))
    (said,) = copy("a.png", "out.jpg", warming(), quality=90)
    assert "left out the longest parts of the XMP" in said
    kept = read("out.jpg").metadata
    assert kept["xmp"] == xmp_packet("", "<xmp:Label>red</xmp:Label>").replace(b'"4" >', b'"4">')
    assert len(kept["corrections"]) == 1


def test_a_tiff_is_advised_only_for_what_it_keeps():
    transparent = np.dstack([PIXELS, PIXELS[..., 0]])
    write_png("a.png", transparent, (b"tEXt", b"Title\0A leaf"))
    tifffile.imwrite("a.tif", PIXELS, extratags=[*GEO_TAGS, (65000, "I", 1, 7)])
    assert copy("a.png", "out.webp") == ["Writing the WebP left out PNG text."]
    assert copy("a.png", "out.jpg", quality=90)[0].endswith("text. A TIFF keeps transparency.")
    assert copy("a.tif", "out.png")[0].endswith("65000. A TIFF keeps GeoTIFF's georeferencing.")
    assert copy("a.tif", "out.tif") == ["Writing the TIFF left out TIFF tag 65000."]
