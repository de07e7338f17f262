name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  deno:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: denoland/setup-deno@v2
        with:
          deno-version: v2.x
      - run: deno task check
      - run: deno task test

  npm:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
        with:
          # Some tests build earlier releases from their commits.
          fetch-depth: 0
      - uses: actions/setup-node@v7
        with:
          node-version: 20
      # The runner's own Chrome, whose sandbox works for a user who is not root.
      - run: CHROMIUM=google-chrome .ci/run

  publish:
    if: startsWith(github.ref, 'refs/tags/v')
    needs: [deno, npm]
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v7
      - uses: denoland/setup-deno@v2
        with:
          deno-version: v2.x
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - name: Check that the tag is the version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./deno.json").version')"
      # npm goes first, so that JSR never gets a version that npm refused. The very
      # first version is there already: see CONTRIBUTING.md.
      - run: npm ci
      - name: Publish to npm, a prerelease as "next"
        run: |
          version=${GITHUB_REF_NAME#v}
          case $version in *-*) tag=next ;; *) tag=latest ;; esac
          npm view "@bide/async@$version" version | grep -q . ||
            npm publish --provenance --access public --tag "$tag"
      # With id-token, this adds provenance by itself.
      - run: deno publish
