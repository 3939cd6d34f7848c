"""Models from measured colours to true ones."""
