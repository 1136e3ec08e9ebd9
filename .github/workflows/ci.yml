name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make test

  boards:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    env:
      RENODE_VERSION: "1.16.1"
    steps:
      # The west workspace forms around this folder.
      - uses: actions/checkout@v4
        with:
          path: mcucam
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: zephyrproject-rtos/action-zephyr-setup@v1
        with:
          app-path: mcucam
          toolchains: arm-zephyr-eabi
      - name: Install Renode
        run: |
          mkdir "$RUNNER_TEMP/renode"
          archive="renode-$RENODE_VERSION.linux-portable.tar.gz"
          curl -fsSL "https://github.com/renode/renode/releases/download/v$RENODE_VERSION/$archive" |
            tar -xz -C "$RUNNER_TEMP/renode" --strip-components=1
          echo "$RUNNER_TEMP/renode" >> "$GITHUB_PATH"
      - name: Build every board, and run QEMU and Renode
        working-directory: mcucam
        run: make test-zephyr
