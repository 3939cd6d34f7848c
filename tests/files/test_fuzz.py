"""Seeded damage to what our own parsers read. The only outcomes are a result or a ValueError."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.files import test_dng
from tests.files.samples import (
    PIXELS,
    camera_exif,
    fractions,
    segment,
    write_dng,
    write_png,
    xmp_packet,
)
from tests.files.test_raw import CONTAINERS
from uncast._color.encoding import ENCODINGS, SRGB, Encoding, TableCurve, as_encoding
from uncast._files.formats.raw import dng
from uncast._files.formats.raw import metadata as raw_metadata
from uncast._files.metadata import exif, icc, photoshop, xmp
from uncast._files.model.image_file import picture_of
from uncast._warnings import collect_warnings
from uncast.io import read, write

ROUNDS = int(os.environ.get("UNCAST_FUZZ_ROUNDS", "150"))
SMALL = PIXELS[:8, :8].copy()
EXIF = camera_exif(0xFFFF, "R03", b"notes")[6:]
TABLE = Encoding.of("table", SRGB.to_xyz, TableCurve(tuple(np.linspace(0, 1, 9) ** 2)))


def mutations(data, rounds=ROUNDS):
    """Yield copies with a few bytes changed, often to extremes, and some cut short."""
    generator = np.random.default_rng(0)
    for _ in range(rounds):
        changed = bytearray(data)
        for place in generator.integers(0, len(data), generator.integers(1, 5)):
            run = [[0] * 4, [255] * 4, [generator.integers(20)], [generator.integers(256)]]
            chosen = bytes(run[generator.integers(4)])[: len(data) - place]
            changed[place : place + len(chosen)] = chosen
        yield bytes(changed[: generator.integers(len(data)) if generator.random() < 0.2 else None])


def assert_usable(encoding):
    encoding, values = as_encoding(encoding), np.array([0, 0.5, 1])
    assert np.isfinite([encoding.decode(values), encoding.encode(values)]).all()
    assert np.isfinite(SRGB.matrix_to(encoding)).all()


@pytest.mark.parametrize("encoding", [ENCODINGS["prophoto"], TABLE], ids=str)
def test_profiles(encoding):
    for profile in mutations(icc.build(encoding), 4 * ROUNDS):
        try:
            parsed = icc.parse(profile)
        except ValueError:
            continue
        if parsed:
            assert_usable(parsed)


def test_exif_never_fails_and_is_edited_in_place():
    for block in mutations(EXIF, 4 * ROUNDS):
        assert len(exif.made_upright(block, swaps_sides=True)) == len(block)
        assert len(exif.stating(block, SRGB)) == len(block)
        assert exif.contents(exif.build(exif.parse(block))) <= exif.contents(block)
        exif.dots_per_inch(block)
        assert len(exif.shortened(block, 100)) <= 100


@pytest.mark.parametrize("kind", CONTAINERS)
def test_raw_containers_never_fail(kind):
    for data in mutations(CONTAINERS[kind]()[:400]):
        assert isinstance(raw_metadata.read(data)[0]["exif"], bytes)


def test_damaged_opcodes_never_stop_a_dng():
    vignette = 3, 0, np.full(7, 0.5, ">f8").tobytes()
    *_, listed = test_dng.opcode_list(0, test_dng.gain_map([0]), vignette)
    for data in filter(None, mutations(listed, ROUNDS // 3)):
        write_dng("a.dng", test_dng.WALL[:32, :32], tags=[(test_dng.LIST_3, 7, len(data), data)])
        with collect_warnings():
            assert read("a.dng").pixels.shape == (32, 32, 3)


def test_a_damaged_white_never_fails():
    xy = [(50729, "2I", 2, fractions([0.4, 0.4]))]
    write_dng("a.dng", test_dng.WALL[:2, :2], tags=xy, without=[50728])
    for data in mutations(Path("a.dng").read_bytes(), 4 * ROUNDS):
        assert len(dng.with_white_as_neutral(data)) >= len(data)
        assert isinstance(dng.sensor_directory(data), dict)


def test_xmp_and_resource_blocks_never_grow():
    packet = xmp_packet('hdrgm:Version="1"', "<Container:Directory><a/></Container:Directory>")
    for data in mutations(packet):
        assert len(xmp.without(data, xmp.ATTACHMENT_POINTERS)) <= len(data)
        assert len(xmp.shortened(data, 250)) <= 250
    for data in mutations(photoshop.iptc_block(b"caption") + b"8BIM\7\xd0\1a\0\0\0\2ok"):
        assert len(b"".join(photoshop.metadata_of(data).values())) <= len(data) + 1


def assert_read_and_written_or_refused(path):
    """What can be read can be written: odd metadata must not fail a file halfway through."""
    with collect_warnings():
        try:
            image = read(path, max_pixels=10_000)
            picture_of(image)
        except ValueError:
            return
        assert_usable(image.encoding)
        for target in sorted({"out" + Path(path).suffix, "out.tif"}):
            write(target, image, overwrite=True)


@pytest.mark.parametrize(
    "chunk",
    [
        (b"cICP", b"\1\x0d\0\1"),
        (b"gAMA", (45_455).to_bytes(4)),
        (b"cHRM", (np.array([31, 33, 64, 33, 30, 60, 15, 6]) * 1000).astype(">u4").tobytes()),
        (b"pHYs", b"\0\0\x10\0\0\0\x10\0\1"),
        (b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + xmp_packet()),
        (b"eXIf", EXIF),
    ],
    ids=lambda chunk: chunk[0].decode(),
)
def test_png_chunks_with_right_checksums(chunk):
    for body in mutations(chunk[1], ROUNDS // 6):
        write_png("a.png", SMALL, (chunk[0], body))
        assert_read_and_written_or_refused("a.png")


@pytest.mark.parametrize("name", ["a.jpg", "a.tif"])
def test_whole_files(name):
    resources = segment(0xED, b"Photoshop 3.0\0" + photoshop.iptc_block(b"caption"))
    Image.fromarray(SMALL).save(name, exif=camera_exif(), dpi=(300, 300), extra=resources)
    for data in mutations(Path(name).read_bytes()):
        Path(name).write_bytes(data)
        assert_read_and_written_or_refused(name)
