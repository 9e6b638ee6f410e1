site_name: gapkopt
site_description: A fast solver for the Generalized Assignment Problem, with bounds and proofs
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
nav:
  - Quick start: index.md
  - Guides:
      - Modelling: modelling.md
      - Recipes: recipes.md
      - Living with a plan: plans.md
      - From a form to a plan: spreadsheet.md
      - Composing the stages: stages.md
      - Embedding: embedding.md
      - Coming from other solvers: migrating.md
  - Reference:
      - Installing: installing.md
      - Statuses and tolerances: statuses.md
      - File formats: formats.md
      - The command: command.md
      - API: api.md
  - Background:
      - How it works: how-it-works.md
      - Benchmarks: benchmarks.md
      - Benchmark details: benchmark-details.md
      - Architecture: architecture.md
validation:
  anchors: warn
markdown_extensions:
  - md_in_html
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false }
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
