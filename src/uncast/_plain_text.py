"""Users' text, kept from acting on a terminal or a spreadsheet."""


def printable(text: object) -> str:
    """Show control characters and undecodable bytes in a name, instead of acting on them."""
    shown = str(text)
    if shown.isprintable():
        return shown
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in shown)


def formula_guard(text: str) -> str:
    """Return the apostrophe to put before text that a spreadsheet would run, or else nothing."""
    return "'" * text.lstrip().startswith(tuple("=+-@"))
