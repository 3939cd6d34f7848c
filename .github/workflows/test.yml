name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: scripts/test
      - if: matrix.python == '3.11'
        name: Packages, and the oldest declared versions
        run: |
          .venv/bin/pip install uv
          xvfb-run -a .venv/bin/python scripts/check_package.py
          .venv/bin/uv venv --python 3.11 .venv-oldest
          .venv/bin/uv pip install --python .venv-oldest --resolution lowest-direct -e ".[test]"
          xvfb-run -a -s "-screen 0 1500x950x24" .venv-oldest/bin/pytest -q
