# This workflow has not run yet. .ci/run is the check that has.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  quick:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.10", "3.14"]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: pip install .
      - run: lhp-fmu run --quiet
      - run: pip install -e ".[test]"
      - run: pytest

  whole:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: mamba-org/setup-micromamba@v2
      - name: Install the Modelica Standard Library
        run: |
          micromamba create -q -y -n library -c conda-forge openmodelica
          echo 'exit(if installPackage(Modelica, "4.0.0", exactMatch = false) then 0 else 1);' > "$RUNNER_TEMP/install.mos"
          micromamba run -n library omc "$RUNNER_TEMP/install.mos"
      - run: .ci/run
