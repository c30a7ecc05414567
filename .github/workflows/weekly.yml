name: Newest dependencies

on:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    name: Unpinned
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container: python:3.13-bookworm
    env:
      INSTALL: -e ".[dev]"
      # A new release may print differently or draw other random numbers. The claims
      # must still hold, but the stored outputs need not.
      PYTEST_ADDOPTS: --nbval-lax
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
