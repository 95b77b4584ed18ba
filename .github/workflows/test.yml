name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  OPENBLAS_NUM_THREADS: "1"

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make lint check-install test

  others:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install --requirement requirements-dev.lock
      - run: python -m pip install --no-deps --editable .
      - name: The main job, in the system's own code page
        run: pressure-tool optimize-prv sample_networks/jowitt_xu.inp --leak-coefficient 1e-8 --cross-check --out demo
      - run: python -m pytest --quiet --numprocesses auto
        env:
          PYTHONUTF8: "1" # the tests read their own files without naming an encoding

  without-wntr:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.14"
      - run: python -m pip install .
      - run: pressure-tool optimize-prv sample_networks/jowitt_xu.inp --leak-coefficient 1e-8 --out demo
      - name: Only the cross-check is refused
        run: |
          code=0
          pressure-tool simulate sample_networks/jowitt_xu.inp --cross-check || code=$?
          test "$code" = 2

  lowest-versions:
    if: github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make check-lowest
