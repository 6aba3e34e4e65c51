site_name: pvbench
site_description: Compare optimizers on photovoltaic parameter extraction, and fit measured I-V curves
strict: true
use_directory_urls: false # So that the pages also work from a folder.
exclude_docs: "*.py"
hooks: [docs/generate.py]

theme:
  name: material
  font: false # Readers' browsers contact no font server.
  features: [content.code.copy, navigation.sections]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            heading_level: 3
            show_root_heading: true # Only then is a function's signature shown.
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true

nav:
  - Getting started:
      - index.md
      - installing.md
      - problem.md
      - tutorial.md
      - leaderboard.md
  - Compare optimizers:
      - studies.md
      - own-optimizer.md
      - matlab.md
      - outside-results.md
      - own-model.md
      - search-spaces.md
      - suites.md
      - tuning.md
      - report.md
      - export.md
  - Fit measurements:
      - fitting.md
      - reading-files.md
      - modules.md
      - datasheets.md
  - Check a claim:
      - proofs.md
      - audit.md
      - papers.md
  - Run and store:
      - results.md
      - mlflow.md
      - cluster.md
      - python.md
  - Reference:
      - commands.md
      - api.md
      - optimizers.md
      - statistics.md
      - solver.md
      - speed.md
      - platforms.md
      - upgrading.md
      - architecture.md
