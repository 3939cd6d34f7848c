"""What a DNG states that LibRaw misreads or passes over: its white, and where its opcodes are."""

import numpy as np

from uncast._color.encoding import xy_to_xyz
from uncast._files.containers import RATIONAL, Directories, Directory, Entry

VERSION_TAG = 50706
_SUBFILE_TYPE, _PHOTOMETRIC, _SUBDIRECTORIES = 254, 262, 330
_SENSOR_DATA = (32803, 34892)  # a mosaic, and linear raw
_ANALOG_BALANCE, _NEUTRAL, _WHITE_XY = 50727, 50728, 50729
# For each calibration, the tags of its light, its colour matrix and its camera calibration.
_CALIBRATIONS = ((50778, 50721, 50723), (50779, 50722, 50724))
# EXIF's numbers for lights, and their temperatures.
_KELVIN = {
    **dict.fromkeys([3, 17], 2850),
    **dict.fromkeys([1, 4, 9, 18, 20], 5500),
    **dict.fromkeys([10, 19, 21], 6500),
    **dict.fromkeys([11, 22], 7500),
    **dict.fromkeys([2, 14], 4150),
    **{12: 6400, 13: 5050, 15: 3525, 16: 2925, 23: 5000, 24: 3200},  # noqa: PIE800
}
_DENOMINATOR = 10**6
_MOST_SUBDIRECTORIES = 16


def is_dng(data: bytes) -> bool:
    """Say whether a raw file is a DNG."""
    reader = Directories(data)
    return bool(reader.read(reader.first, [VERSION_TAG]))


def sensor_directory(data: bytes) -> Directory:
    """Return the tags of the sensor's picture, which may lie below a preview's."""
    reader = Directories(data)
    first = reader.read(reader.first)
    below = first[_SUBDIRECTORIES].values.tolist() if _SUBDIRECTORIES in first else []
    starts = [int(x) for x in below[:_MOST_SUBDIRECTORIES] if np.isfinite(x)]
    for tags in (first, *map(reader.read, starts)):
        is_main = _SUBFILE_TYPE not in tags or tags[_SUBFILE_TYPE].whole_number == 0
        if is_main and _PHOTOMETRIC in tags and tags[_PHOTOMETRIC].whole_number in _SENSOR_DATA:
            return tags
    return {}


def with_white_as_neutral(data: bytes) -> bytes:
    """Return the file with AsShotWhiteXY restated as AsShotNeutral.

    LibRaw folds a white that is given as x and y into the matrix and the daylight balance.
    """
    reader = Directories(data)
    tags = reader.read(reader.first, range(VERSION_TAG, 50780))
    if _WHITE_XY not in tags:
        return data
    neutral = None if _NEUTRAL in tags else _neutral(tags)
    if neutral is None:
        return reader.with_entry(_WHITE_XY, 0, tags[_WHITE_XY])  # a tag that means nothing
    fractions = [(round(value * _DENOMINATOR), _DENOMINATOR) for value in neutral]
    return reader.with_entry(
        _WHITE_XY, _NEUTRAL, Entry(RATIONAL, np.array(fractions, "<u4").tobytes())
    )


def _neutral(tags: Directory) -> np.ndarray | None:
    """Return the sensor's response to the stated white, by chapter 6 of DNG's specification."""
    white = tags[_WHITE_XY].values
    found = [one for one in _CALIBRATIONS if one[1] in tags]
    if len(white) != 2 or not found or not (white.min() > 0 and white.sum() < 1):
        return None
    count = tags[found[0][1]].length // 3

    def stated(code: int, default: np.ndarray) -> np.ndarray:
        fits = code in tags and tags[code].length == default.size
        return tags[code].values.reshape(default.shape) if fits else default

    kelvins = [_KELVIN.get(int(stated(light, np.zeros(1))[0]), 0) for light, *_ in found]
    weights = _weights(_temperature(*white), kelvins)
    matrix = np.tensordot(weights, [stated(one[1], np.zeros((count, 3))) for one in found], 1)
    calibration = np.tensordot(weights, [stated(one[2], np.eye(count)) for one in found], 1)
    neutral = stated(_ANALOG_BALANCE, np.ones(count)) * (calibration @ matrix @ xy_to_xyz(*white))
    return neutral / neutral.max() if count and np.all(neutral > 0) else None


def _weights(kelvin: float, calibrated_at: list[int]) -> list[float]:
    """Return each calibration's share, which is linear in inverse temperature."""
    if len(set(calibrated_at) - {0}) < 2:
        return [1.0, 0.0][: len(calibrated_at)]
    first, second = calibrated_at
    share = np.clip((1 / kelvin - 1 / second) / (1 / first - 1 / second), 0, 1)
    return [share, 1 - share]


def _temperature(x: float, y: float) -> float:
    """Return kelvin by McCamy's cubic, which is close between the usual calibration lights."""
    slope = np.clip((x - 0.3320) / max(y - 0.1858, 1e-3), -1, 1.2)
    return float(np.polyval([-449, 3525, -6823.3, 5520.33], slope))
