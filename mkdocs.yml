site_name: meshrates
theme:
  name: readthedocs
  highlightjs: false # which would be fetched from another host
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true # the docstrings are completed when they are imported
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            show_source: false
            show_root_toc_entry: false
            heading_level: 1
nav:
  - index.md
  - tutorial.md
  - How to:
      - Make a mesh: how-to/geometry.md
      - Import a network: how-to/importing.md
      - Reach an accuracy: how-to/accuracy.md
      - Simulate: how-to/simulation.md
      - Look at results: how-to/results.md
      - Run in URDME: how-to/urdme.md
      - Run in StochSS: how-to/stochss.md
      - Run in SBML tools: how-to/sbml.md
      - Use the matrix: how-to/matrix-market.md
      - Audit a model: how-to/audit.md
      - Compare methods: how-to/compare.md
      - Cross-check files: how-to/crosscheck.md
      - Write a report: how-to/report.md
  - Concepts:
      - concepts/errors.md
      - concepts/methods.md
      - concepts/glossary.md
  - Reference:
      - reference/model-file.md
      - reference/meshes.md
      - reference/importing.md
      - reference/certificate.md
      - reference/algorithms.md
      - reference/simulation.md
      - reference/audit.md
      - reference/crosscheck.md
      - reference/library.md
      - reference/api.md
      - reference/benchmarks.md
  - File layouts:
      - formats.md
      - reference/urdme.md
      - reference/sbml.md
      - reference/stochss.md
      - reference/matrix-market.md
      - reference/results.md
  - Development:
      - development/architecture.md
      - development/adapters.md
