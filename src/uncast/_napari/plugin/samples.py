"""File > Open Sample."""

from typing import Any

from uncast import data

Layers = list[tuple[Any, dict[str, Any], str]]


def one_light() -> Layers:
    return [(data.one_light(), {"name": "One light"}, "image")]


def two_lights() -> Layers:
    return [(data.two_lights(), {"name": "Two lights"}, "image")]


def chart_scene() -> Layers:
    return [(data.chart_scene(), {"name": "Colour chart"}, "image")]


def slide() -> Layers:
    return [(data.slide(), {"name": "Stained slide"}, "image")]


def plant_tray() -> Layers:
    return [(data.plant_tray(), {"name": "Plant tray"}, "image")]


def slide_and_blank() -> Layers:
    slide, blank = data.slide_and_blank()
    return [(blank, {"name": "Blank frame"}, "image"), (slide, {"name": "Uneven slide"}, "image")]


def underwater() -> Layers:
    return [(data.underwater(), {"name": "Underwater"}, "image")]


def time_lapse() -> Layers:
    return [(data.time_lapse(), {"name": "Time-lapse"}, "image")]


def tray_days() -> Layers:
    return [(data.tray_days(), {"name": "Tray on four days"}, "image")]
