"""File formats, one to a module. ``uncast.io`` is their public face."""
