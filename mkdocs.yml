site_name: nlpmiom
site_description: Multi-impulse orbit transfers whose every burn falls inside an observation window
site_dir: build/site
use_directory_urls: false  # so that the pages can be opened from disk

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - Plan on booked contacts: how-to/contacts.md
      - Reach an operational orbit: how-to/targets.md
      - Plan again: how-to/replan.md
      - Send commands ahead: how-to/stored-commands.md
      - Explain a plan's cost: how-to/explain.md
      - Plan to an accuracy: how-to/navigation.md
      - Run a trade study: how-to/sweeps.md
      - Use another solver: how-to/export.md
  - Reference:
      - Commands: reference/commands.md
      - The problem file: reference/problem-file.md
      - Targets: reference/targets.md
      - Orbit files: reference/orbit-files.md
      - Network files: reference/network-files.md
      - Forces: reference/forces.md
      - Frames and constants: reference/frames.md
      - The plan file: reference/plan-file.md
      - Output files: reference/output-files.md
      - Python API: reference/api.md
      - Licences: reference/licences.md
      - Glossary: reference/glossary.md
  - Background:
      - The formulation: background/formulation.md
      - The path, the windows and the target: background/constraints.md
      - Real forces and finite burns: background/perturbations.md
      - The search: background/search.md
      - The linear model: background/linear-model.md
      - The lower bound: background/lower-bound.md
      - The paper: background/paper.md
      - Benchmarks: background/benchmarks.md
  - Contributing: contributing.md
  - Changelog: changelog.md

exclude_docs: tools/
hooks: [docs/tools/mathml.py]
extra_css: [style.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the theme would fetch its fonts from the network
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - name: math
          class: math
          format: !!python/name:pymdownx.superfences.fence_div_format

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/tools/plain_types.py]
            docstring_style: google
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            heading_level: 3
            members_order: source
            filters: ["!^_", "!^model_"]
            inherited_members: true
            separate_signature: true
            show_signature_annotations: true
            signature_crossrefs: true
            show_root_heading: true
            show_root_full_path: false
            show_symbol_type_heading: true
            line_length: 80
            show_bases: false
            show_labels: false
            show_source: false
