"""Camera raw: LibRaw develops the pixels, and we read what it passes over."""
