"""Encodings, colour spaces, input checks and sampling."""
