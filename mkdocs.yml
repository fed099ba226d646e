site_name: dltm-gpu
site_description: Seeding and protecting networks under threshold models
# So that the built pages also open as files, with no server.
use_directory_urls: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [manual.css]
markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true }
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            inherited_members: true
            filters: ["!^_"]
            separate_signature: true
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/files.md
      - guides/choosing.md
      - guides/villages.md
      - guides/comparing.md
      - guides/fitting.md
      - guides/uncertainty.md
      - guides/costs.md
      - guides/incentives.md
      - guides/protecting.md
      - guides/pages.md
      - guides/r.md
      - guides/experiments.md
      - guides/gpu.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/formats.md
      - reference/goals.md
      - reference/behaviour.md
      - reference/algorithms.md
      - reference/plans.md
      - reference/python.md
      - reference/api.md
  - How it works:
      - how/search.md
      - how/draws.md
      - how/studies.md
      - how/proofs.md
      - how/kernels.md
      - how/performance.md
      - how/paper.md
      - how/architecture.md
