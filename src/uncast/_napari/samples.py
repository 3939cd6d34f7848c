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
