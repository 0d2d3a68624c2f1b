# scripts/docs builds this. The home page, the reference and the navigation come from the hook.
site_name: gcano
site_dir: target/site
hooks: [scripts/site_pages.py]
watch: [README.md, python/gcano]

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.tabs, content.code.copy, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            docstring_style: numpy
            docstring_section_style: list
            extensions: [scripts/site_parameters.py]
            filters: ["!^_"]
            heading_level: 1
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            show_symbol_type_toc: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
