site_name: uncast
theme: readthedocs
nav:
  - Which correction to use: index.md
  - Tutorial:
      - A first study: tutorial.md
  - How-to guides:
      - Gallery: gallery.md
      - Work in napari: napari.md
      - Work from Python: python.md
      - Work from the command line: command-line.md
      - Calibrate from a chart: charts.md
      - Match a reference: matching.md
      - Measure colours: measuring.md
  - Explanation:
      - Encodings: encodings.md
      - Methods: methods.md
      - The learned models: models.md
      - Accuracy: accuracy.md
      - "Accuracy: charts": accuracy-charts.md
      - "Accuracy: light that varies": accuracy-varying-light.md
      - The papers' own experiments: papers.md
      - Speed and size: speed.md
  - Reference:
      - API: api.md
      - Files: files.md
      - Reference tables: references.md
      - Saved corrections and recipes: format.md
      - Contributing: contributing.md
validation:
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false}
            show_root_heading: true
            show_source: false
            heading_level: 3
