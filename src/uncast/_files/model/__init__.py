"""An image as it comes from a file: its pixels, and what was said of them."""
