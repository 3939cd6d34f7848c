"""What a file says of its taking, and of the corrections that made it."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import uncast
from tests.files.samples import PIXELS, warming, xmp_packet
from uncast._correction.provenance import Step
from uncast._files.catalog import FORMATS
from uncast._files.metadata.capture import capture_of
from uncast._files.model.image_file import with_job
from uncast._files.reading import job_of, read_header
from uncast.io import ImageFile, read, write


@pytest.mark.parametrize("suffix", [one.suffixes[0] for one in FORMATS.values() if one.writer])
def test_every_format_says_how_it_was_made(suffix):
    correction = warming()._made_by(Step.of("calibrated", options={"p": 4}, chart="Łódź <24>"))
    job, path = {"recipe": "ab12", "input": [3, "é & <ü>"]}, Path("a" + suffix)
    write(path, with_job(ImageFile(PIXELS).corrected(correction), job), quality=90)
    assert job_of(path) == job
    (record,) = read(path).metadata["corrections"]
    assert record["description"] == correction.describe()
    assert record["provenance"]["version"] == uncast.__version__
    assert record["provenance"]["steps"][0]["inputs"] == {"chart": "Łódź <24>"}


def test_a_file_without_a_readable_job_has_none():
    write("first.png", with_job(ImageFile(PIXELS).corrected(warming()), {"a": 1}))
    write("second.png", read("first.png").corrected(warming()))
    write("plain.png", PIXELS)
    Path("cut.png").write_bytes(Path("first.png").read_bytes()[:60])
    assert [job_of(Path(f"{x}.png")) for x in ("second", "plain", "cut", "absent")] == [None] * 4


def test_equal_corrections_and_stacks_are_recorded_as_each_was_made():
    correction = warming()
    for number in (1, 2):
        made = correction._made_by(Step.of("calibrated", options={"p": number}))
        stack = ImageFile(np.stack([PIXELS] * 2)).corrected({(0,): made, (1,): made})
        for image in (ImageFile(PIXELS).corrected(made), stack):
            assert f"p={number}" in image.metadata["corrections"][0]["description"]


@pytest.mark.parametrize("name", ["a.jpg", "a.tif", "a.png"])
def test_the_camera_and_time_come_from_exif(name):
    tags = Image.Exif()
    tags[271], tags[272], tags[306] = "NIKON CORPORATION", "NIKON D700", "2024:01:01 00:00:00"
    tags[34665] = {36867: "2020:01:02 03:04:05", 37521: "25", 42033: "77"}
    Image.fromarray(PIXELS).save(name, exif=tags.tobytes())
    taken = datetime(2020, 1, 2, 3, 4, 5, 250_000)
    assert capture_of(read_header(Path(name))) == ("NIKON D700 #77", taken)


def test_they_come_from_xmp_or_ome_if_exif_is_silent():
    tags = Image.Exif()
    tags[34665] = {36867: "0000:00:00 00:00:00"}
    created = "<xmp:CreateDate>2021-03-04T05:06:07+02:00</xmp:CreateDate>"
    packet = xmp_packet('tiff:Make="DJI" tiff:Model="FC220"', created)
    Image.fromarray(PIXELS).save("a.jpg", xmp=packet, exif=tags.tobytes())
    assert capture_of(read("a.jpg")) == ("DJI FC220", datetime(2021, 3, 4, 5, 6, 7))
    tifffile.imwrite("a.ome.tif", PIXELS, metadata={"AcquisitionDate": "2019-08-07T06:05:04"})
    assert capture_of(read("a.ome.tif")) == (None, datetime(2019, 8, 7, 6, 5, 4))
    assert capture_of(ImageFile(PIXELS)) == (None, None)
