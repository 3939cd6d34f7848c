import base64
import json
import pickle
import random
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest

import uncast
from tests.kernels.test_pixels import MATRIX
from uncast import Correction
from uncast._color.codec import Codec
from uncast._color.transform import ColorMap, Transform

# Files written by format version 1, with what they did to PIXELS. Never regenerate them.
SAVED = Path(__file__).with_name("version1")
EXPECTED = json.loads((SAVED / "expected.json").read_text())
PIXELS = np.array(EXPECTED.pop("pixels"), np.uint8)
# Likewise for version 2.
SAVED_2 = SAVED.with_name("version2")
EXPECTED_2 = json.loads((SAVED_2 / "expected.json").read_text())
ALL_SAVED = [SAVED / f"{name}.json" for name in EXPECTED]
ALL_SAVED += [SAVED_2 / f"{name}.json" for name in EXPECTED_2]
FUZZ_ROUNDS = 40


def test_the_saved_files_are_all_there():
    assert (len(EXPECTED), len(EXPECTED_2)) == (5, 4)


@pytest.mark.parametrize("name", EXPECTED_2)
def test_version_2_opens_whole_and_gives_the_same_pixels(name):
    correction = Correction.load(SAVED_2 / f"{name}.json")
    assert correction.kind == name.partition("-")[0]
    np.testing.assert_allclose(correction.apply(PIXELS), EXPECTED_2[name], atol=0.6)
    assert json.loads(correction.to_json())["version"] == 2
    assert Correction.from_json(correction.to_json()) == correction
    assert correction.adjust(strength=0.99) != correction


def test_a_color_map_is_saved_compactly_and_exactly():
    color_map = ColorMap.of(lambda colors: colors**1.2 @ MATRIX.T)
    text = Correction(Transform(color_map=color_map), Codec.of("u1"), "map").to_json()
    assert len(text) < 100_000
    again = Correction.from_json(text)._transform.color_map
    np.testing.assert_array_equal(again.roots, color_map.roots)


def test_a_field_may_be_as_wide_as_a_sensor():
    field = np.random.default_rng(0).uniform(0.9, 1.1, (2, 6000, 3)).astype("f4")
    flat = Correction(Transform(field=field), Codec.of("u2"), "flat")
    assert json.loads(flat.to_json())["version"] == 2
    assert Correction.from_json(flat.to_json()) == flat != flat.adjust(strength=0.5)


@pytest.mark.parametrize("name", EXPECTED)
def test_version_1_opens_whole_and_gives_the_same_pixels(name):
    correction = Correction.load(SAVED / f"{name}.json")
    assert correction.kind == name.partition("-")[0]
    np.testing.assert_allclose(correction.apply(PIXELS).astype(int), EXPECTED[name], atol=1)
    stored, again = (
        json.loads((SAVED / f"{name}.json").read_text()),
        json.loads(correction.to_json()),
    )
    for document in (stored, again):  # zlib's output may differ between versions
        if field := document["transform"]["field"]:
            field["data"] = zlib.decompress(base64.b64decode(field["data"]))
    assert again == stored
    assert pickle.loads(pickle.dumps(correction)) == correction


def changed(name, **entries):
    return json.dumps(json.loads((SAVED / f"{name}.json").read_text()) | entries)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (changed("global", version=3), "newer uncast.*Upgrade"),
        (changed("global")[:90], "damaged"),
        (changed("global", encoding="xyz"), "damaged.*encoding"),
        (changed("global", transform={}), "missing"),
        ("[" * 100_000, "not valid JSON"),
        ('{"a": 1}', "not an uncast correction"),
        ("{" + " " * 2**18 + "}", "too large"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_named_with_its_fault(text, message, monkeypatch):
    monkeypatch.setattr("uncast._correction.entries.MOST_BYTES", 2**18)
    Path("c.json").write_text(text)
    with pytest.raises(ValueError, match=rf"c\.json.*{message}"):
        Correction.load("c.json")


def test_a_file_saved_again_by_a_windows_editor_opens():
    for encoding in ("utf-8-sig", "utf-16"):
        Path("c.json").write_text(changed("global"), encoding=encoding)
        assert Correction.load("c.json") == Correction.load(SAVED / "global.json")


def test_a_field_cannot_unpack_beyond_its_shape():
    document = json.loads(changed("spatial"))
    document["transform"]["field"]["data"] = base64.b64encode(zlib.compress(bytes(10**7))).decode()
    with pytest.raises(ValueError, match="field is not valid"):
        Correction.from_json(json.dumps(document))


def assert_refused_or_usable(content):
    """The only outcomes are a ValueError that names the file, and a correction that works."""
    Path("c.json").write_bytes(content)
    try:
        correction = Correction.load("c.json")
    except ValueError as error:
        assert str(error).startswith("c.json")
        return False
    assert Correction.from_json(correction.to_json()) == correction
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # absurd numbers may overflow
        for dtype in (np.uint8, np.uint16):
            try:
                assert correction.apply(PIXELS.astype(dtype)).shape == PIXELS.shape
            except ValueError as error:
                assert "Give this image's white_level" in str(error)
    return True


def places_in(holder):
    """Yield each container with a key of it; of a list, the first and last."""
    for key in holder if isinstance(holder, dict) else {0, len(holder) - 1}:
        yield holder, key
        if holder[key] and isinstance(holder[key], dict | list):
            yield from places_in(holder[key])


ODD_VALUES = [None, "x", -1, 0, 3, 1e-30, 1e30, -1e30, 1e300, np.nan, True, [], {}, [[1]], 10**400]


@pytest.mark.parametrize("path", ALL_SAVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_any_damage_is_refused_or_harmless(path):
    chance, content, outcomes = random.Random(path.name), path.read_bytes(), set()
    for _ in range(FUZZ_ROUNDS):
        document = json.loads(content)
        holder, key = chance.choice(list(places_in(document)))
        if chance.random() < 0.1:
            del holder[key]
        else:
            holder[key] = chance.choice(ODD_VALUES)
        outcomes.add(assert_refused_or_usable(json.dumps(document).encode()))

        start = chance.randrange(len(content))
        patch = chance.choice([b"", b"9", b"-", b"e9", b"A", chance.randbytes(2)])
        outcomes.add(assert_refused_or_usable(content[:start] + patch + content[start + 1 :]))
    assert outcomes == {True, False}


@pytest.mark.parametrize("name", EXPECTED)
def test_no_strength_is_no_change(name):
    result = Correction.load(SAVED / f"{name}.json").adjust(strength=0).apply(PIXELS)
    np.testing.assert_allclose(result.astype(int), PIXELS, atol=0)


def test_trims_move_colour_the_way_that_they_say():
    gray = np.full((1, 1, 3), 0.5)
    neutral = uncast.fit_white_balance(gray, "gray_world")
    red, green, blue = neutral.adjust(temperature=40).apply(gray)[0, 0]
    assert red > green > blue
    red, green, blue = neutral.adjust(tint=40).apply(gray)[0, 0]
    assert red == pytest.approx(blue)
    assert green < 0.5 < red
