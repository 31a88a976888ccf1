# Builds, tries and keeps each platform's packages as artifacts of the run. It publishes nothing.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  packages:
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - { platform: x86_64-linux, runner: ubuntu-24.04 }
          - { platform: aarch64-linux, runner: ubuntu-24.04-arm }
          - { platform: x86_64-macos, runner: macos-15-intel }
          - { platform: aarch64-macos, runner: macos-15 }
          - { platform: x86_64-windows, runner: windows-2025 }
    env:
      RUSTUP_TOOLCHAIN: "1.95"
      CARGO_INCREMENTAL: "0"
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: "22"
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - name: Install Rust
        run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      # Packing needs no optimised xtask, and the tests share this build.
      - name: Build the packages, and try them
        run: cargo run --locked --package xtask -- dist --try
      - uses: actions/upload-artifact@v5
        with:
          name: pleach-${{ matrix.platform }}
          if-no-files-found: error
          path: |
            target/dist/*.tar.gz
            target/dist/*.zip
            target/dist/*.whl
            target/dist/*.vsix
      - name: Run the end-to-end tests on the packed binary
        run: |
          binary=$(find target/dist/pleach-*/bin -type f)
          PLEACH_UNDER_TEST="$GITHUB_WORKSPACE/$binary" \
            cargo test --locked --workspace --test end-to-end
