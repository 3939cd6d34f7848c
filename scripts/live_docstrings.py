"""Give the manual the docstrings as Python sees them, with their shared parts filled in."""

import griffe


class LiveDocstrings(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        if func.docstring and any("documented" in str(one.value) for one in func.decorators):
            func.docstring.value = griffe.dynamic_import(func.path).__doc__
