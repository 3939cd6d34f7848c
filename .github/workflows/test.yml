name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  linux:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest]
        python: ["3.11", "3.12", "3.13"]
        include:
          - {os: ubuntu-24.04-arm, python: "3.13"}
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: scripts/test

  # The tests that need no window.
  others:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install -e ".[raw,heic,distributed,test-core]"
      - run: python -m pytest -q -n auto --ignore tests/napari_plugin --ignore src/uncast/_napari

  packages:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Set up
        run: |
          scripts/test --lint
          source scripts/_setup.sh && install_system_packages xvfb xauth $qt_libraries
          .venv/bin/pip install uv
      - run: .venv/bin/python scripts/check_wheels.py
      - run: xvfb-run -a .venv/bin/python scripts/check_package.py
      - name: The oldest declared versions
        run: |
          .venv/bin/uv venv --python 3.11 .venv-oldest
          .venv/bin/uv pip install --python .venv-oldest --resolution lowest-direct -e ".[test]"
          xvfb-run -a -s "-screen 0 1500x950x24" .venv-oldest/bin/pytest -q
