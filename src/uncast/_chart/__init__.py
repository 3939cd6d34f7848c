"""Colour charts: their values, their geometry, and finding them."""
