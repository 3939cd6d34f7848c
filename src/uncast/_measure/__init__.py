"""The colours of labelled objects, as a table.

``colors`` is the way in. ``pieces`` cuts a picture up, ``sums`` adds up each piece, and ``table``
makes columns of the sums with ``lab`` and ``error``. ``columns`` describes them to front ends.
"""
