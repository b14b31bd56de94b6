# Packs the tarball once, and installs it on real machines, for which .ci/release has only stand-ins.
name: install

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  pack:
    runs-on: ubuntu-24.04
    container: node:22-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: apt-get update && apt-get install --yes --no-install-recommends cmake nasm
      - uses: mlugg/setup-zig@v2
        with:
          version: 0.15.2
      - run: npm run prebuilds:all
      - run: npm pack
      - uses: actions/upload-artifact@v4
        with:
          name: tarball
          path: native-byte-buffer-*.tgz
          if-no-files-found: error

  install:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        os: [macos-15, macos-15-intel, windows-2025, ubuntu-24.04, ubuntu-24.04-arm]
        node: [20, 24]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - uses: actions/download-artifact@v4
        with:
          name: tarball
      - run: node test/install/here.js

  alpine:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm]
        node: [20, 24]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: tarball
      # Not as the job's container, since the actions above do not run on Alpine for arm64.
      - run: >
          docker run --rm --volume "$PWD:/package" --workdir /package
          node:${{ matrix.node }}-alpine node test/install/here.js
