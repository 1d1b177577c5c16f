# Tests the package, builds the book, and publishes it from the default branch.
# In the repository's settings, choose GitHub Actions as the source of Pages.
name: book

on:
  push:
    branches-ignore: [published-notebooks]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: book-${{ github.ref }}
  cancel-in-progress: true

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 75
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - name: Let the book render the notebooks that the tests execute
        run: |
          mkdir "$RUNNER_TEMP/executed"
          echo "MUTFIX_EXECUTED=$RUNNER_TEMP/executed" >> "$GITHUB_ENV"
      - run: make lint
      - run: make test
      - run: make verify
      - run: make book
        env:
          MUTFIX_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
          MUTFIX_REVISION: ${{ github.sha }}
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - uses: actions/upload-artifact@v7
        with:
          name: notebooks
          path: _build/html/_sources

  deploy:
    needs: build
    if: github.event_name != 'pull_request' && github.ref_name == github.event.repository.default_branch
    runs-on: ubuntu-latest
    permissions:
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          name: notebooks
          path: published
      # Colab and Binder can open a notebook only from the repository.
      - name: Push the notebooks that know their address
        run: |
          git config user.name "$GITHUB_ACTOR"
          git config user.email "$GITHUB_ACTOR@users.noreply.github.com"
          pipx run ghp-import==2.1.0 --branch published-notebooks --no-history --force --push published
      - id: pages
        uses: actions/deploy-pages@v5
