name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1" # Weekly, to notice new releases of the dependencies.
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    name: Linux, all checks
    runs-on: ubuntu-latest
    timeout-minutes: 90
    # The tests need Debian's packages, and root to make namespaces.
    container:
      image: python:3.11-bookworm
      options: --privileged --init --shm-size=2g
    steps:
      - uses: actions/checkout@v4
      - name: Let git read a checkout that another user owns
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run

  platforms:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: macOS, os: macos-latest, python: "3.12", newest: false }
          - { name: Windows, os: windows-latest, python: "3.12", newest: false }
          - { name: Newest dependencies, os: ubuntu-latest, python: "3.14", newest: true }
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -e . hypothesis mpmath pytest pytest-xdist
      - name: Upgrade past the upper bounds in pyproject.toml
        if: matrix.newest
        run: python -m pip install --upgrade --upgrade-strategy eager mlflow numba optuna "ray[default]"
      - name: Run the tests that need no system package
        run: >-
          python -m pytest -m "slow or not slow"
          tests/pvcore/processes
          tests/pvcore/models/test_objective.py
          tests/orchestrator/executors/test_contract.py
          tests/orchestrator/executors/test_processes.py
          tests/orchestrator/executors/test_scheduler.py
          tests/orchestrator/executors/test_serial.py
          tests/orchestrator/test_terminal.py
          tests/orchestrator/test_run_defaults.py
