"""The only compiled code.

``plan`` is the way in: it takes a piece of an image along the full route or a shortcut past it.

- The full route: ``steps`` lays a transform out as kernels from ``coding``, ``curves`` and
  ``stages``, and ``strips`` runs them.
- The shortcuts: ``lookup`` and ``gain_table``.
- Where nothing can be compiled: ``numpy_plan``, which runs the definitions in ``_color.stages``.
- Loops that serve fitting and measuring, each with a way in numpy: ``maxima``, ``smoothing`` and
  ``run_sums``.
- How a Python function becomes a kernel: ``tracing``, then ``compiler``.
"""
