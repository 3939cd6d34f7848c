"""The one description of a job, which Python, the shell and the panel share.

A `value.Recipe` holds the question. `subject` finds the pixels that it asks about, `fitting` hands
them to one of the `families`, and `storage` writes the recipe to a file.
"""
