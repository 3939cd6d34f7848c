"""Small files of the kinds that cameras, scanners and microscopes write."""

import struct
import zlib
from fractions import Fraction
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

import uncast
from uncast._warnings import collect_warnings

PIXELS = np.random.default_rng(0).integers(20, 200, (32, 48, 3), np.uint8)
SRGB_TO_XYZ = np.array(
    [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
)
# A made-up sensor: its matrix for balanced values, and its response to a white under two lights.
CAMERA_TO_SRGB = np.array([[1.7, -0.6, -0.1], [-0.2, 1.5, -0.3], [0.0, -0.5, 1.5]])
DAYLIGHT, TUNGSTEN = np.array([0.42, 1, 0.7]), np.array([0.8, 1, 0.35])


def found(folder, pattern):
    """Return a folder's files, of which there must be some."""
    paths = sorted(folder.glob(pattern))
    assert paths, f"{folder} holds no {pattern}"
    return paths


def warming():
    return uncast.fit_colors([[180, 180, 180]], [[196, 178, 160]])


def copy(source, target, correction=None, quality=None, **how_to_read):
    """Read, perhaps correct, and write; return all that was said."""
    with collect_warnings() as said:
        image = uncast.io.read(source, **how_to_read)
        uncast.io.write(
            target, image.corrected(correction) if correction else image, quality=quality
        )
    return said


def camera_exif(color_space=1, rules=None, maker_notes=None):
    tags = Image.Exif()
    camera = {36867: "2020:01:02 03:04:05", 40961: color_space}
    camera |= {40965: {1: rules}} if rules else {}
    camera |= {37500: maker_notes} if maker_notes else {}
    tags[271], tags[34665] = "Maker", camera
    return tags.tobytes()


def xmp_packet(attributes="", elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="4" {attributes}>'
        f"{elements}</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def segment(marker, body):
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def box(name, body):
    return (len(body) + 8).to_bytes(4) + name + body


def write_png(path, pixels, *chunks):
    data = imagecodecs.png_encode(pixels)
    extra = b"".join(
        len(body).to_bytes(4) + name + body + zlib.crc32(name + body).to_bytes(4)
        for name, body in chunks
    )
    Path(path).write_bytes(data[:33] + extra + data[33:])


def fractions(values):
    exact = [Fraction(round(value * 10_000), 10_000) for value in np.ravel(values)]
    return [part for value in exact for part in value.as_integer_ratio()]


FROM_XYZ = DAYLIGHT[:, None] * np.linalg.inv(SRGB_TO_XYZ @ CAMERA_TO_SRGB)


def write_dng(path, scene, light=TUNGSTEN, tags=(), shading=1, without=(), **layout):
    """Photograph (row, column, 3) linear sRGB reflectances; a reflectance of 1 fills green."""
    sensed = (scene @ np.linalg.inv(CAMERA_TO_SRGB).T * light).clip(0, 1)
    rows, columns = np.indices(scene.shape[:2])
    sites = sensed[rows, columns, rows % 2 + columns % 2]
    mosaic = np.rint(256 + 3839 * sites * shading).astype(np.uint16)
    own = [
        (271, "s", 0, "Maker"),
        (272, "s", 0, "Model"),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50714, "H", 1, 256),
        (50717, "H", 1, 4095),
        (50721, "2i", 9, fractions(FROM_XYZ)),
        (50728, "2I", 3, fractions(light)),
        (50778, "H", 1, 21),
    ]
    tags = [*(tag for tag in own if tag[0] not in without), *tags]
    tifffile.imwrite(path, mosaic, photometric="cfa", extratags=tags, metadata=None, **layout)


def tissue(side=512):
    """Smooth pink shapes with some grain, on a pale ground."""
    generator = np.random.default_rng(1)
    coarse = Image.fromarray(generator.random((side // 16, side // 16)).astype(np.float32))
    density = np.asarray(coarse.resize((side, side), Image.Resampling.BICUBIC)).clip(0, 1)
    pixels = [225, 220, 228] - density[..., None] * [40, 130, 60]
    return (pixels + generator.normal(0, 4, (side, side, 1))).astype(np.uint8)


APERIO = "Aperio Image Library v10.0.50\r\n"
APERIO_FIELDS = "|AppMag = 20|MPP = 0.4990|Filename = a"


def write_svs(path, pixels, quality=70):
    """A slide laid out as Aperio's scanners do: top level, thumbnail, levels, label, macro."""
    side = len(pixels)
    coding = {"compression": "jpeg", "compressionargs": {"level": quality, "outcolorspace": "rgb"}}
    common = {"photometric": "rgb", "metadata": None, "subsampling": (1, 1)}
    tiled = {**common, **coding, "tile": (64, 64)}
    with tifffile.TiffWriter(path) as file:
        size = f"{APERIO}{side}x{side} (64x64) JPEG/RGB Q={quality}"
        file.write(pixels, description=size + APERIO_FIELDS, **tiled)
        file.write(pixels[::8, ::8], description=f"{size} -> 64x64", **common, **coding)
        for step in (4, 16):
            file.write(pixels[::step, ::step], description=f"{size} -> level", **tiled)
        # OpenSlide 4.0.0 finds the next two by name only if the line before ends in LF alone.
        maker = APERIO.replace("\r\n", "\n")
        label = {"description": f"{maker}label 48x32", "compression": "lzw", "subfiletype": 1}
        file.write(PIXELS, photometric="rgb", metadata=None, **label)
        macro = {"description": f"{maker}macro 96x32", "subfiletype": 9}
        file.write(pixels[:32, :96], **common, **coding, **macro)


def write_ome_set(names, images, planes, described_in=None):
    """Write one file for each plane. ``images`` lists, for each image, the files of its frames."""
    uuids = [f"urn:uuid:00000000-0000-0000-0000-{n:012}" for n in range(len(names))]
    height, width, _ = planes[0].shape
    body = ""
    for number, files in enumerate(images):
        frames = "".join(
            f'<TiffData FirstT="{t}" IFD="0" PlaneCount="1">'
            f'<UUID FileName="{names[n]}">{uuids[n]}</UUID></TiffData>'
            for t, n in enumerate(files)
        )
        body += (
            f'<Image ID="Image:{number}" Name="position {number}"><Pixels ID="Pixels:{number}" '
            f'DimensionOrder="XYCZT" Type="uint8" SizeX="{width}" SizeY="{height}" SizeC="3" '
            f'SizeZ="1" SizeT="{len(files)}" PhysicalSizeX="{number + 1}" PhysicalSizeY="1" '
            f'Interleaved="true"><Channel ID="Channel:{number}:0" SamplesPerPixel="3"/>{frames}'
            "</Pixels></Image>"
        )

    def document(uuid, body):
        return (
            '<?xml version="1.0" encoding="UTF-8"?>'
            f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{uuid}">'
            f"{body}</OME>"
        )

    if described_in:
        Path(described_in).write_text(document("urn:uuid:companion", body))
        body = f'<BinaryOnly MetadataFile="{described_in}" UUID="urn:uuid:companion"/>'
    for name, uuid, plane in zip(names, uuids, planes, strict=True):
        tifffile.imwrite(name, plane, description=document(uuid, body), metadata=None)
