# The manual as a site. `make docs` builds it into site/, and fails on any broken link or anchor.
site_name: caes-cosim
site_description: What a compressed-air storage plant would really earn in electricity markets

theme:
  name: material
  font: false  # the theme would otherwise load its fonts from another host
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)'  # so that each part of a dotted key is found
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false  # read the source, and import nothing
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            docstring_section_style: list

nav:
  - Home: index.md
  - For analysts:
      - first-study.md
      - your-plant.md
      - data-files.md
      - fuel-and-currency.md
      - value.md
      - finance.md
      - sizing.md
      - fit.md
      - findings.md
      - limits.md
  - For researchers:
      - studies.md
      - forecasts.md
      - plug-ins.md
      - agents.md
      - parts.md
      - market-rules.md
      - grid.md
      - external-simulators.md
      - mosaik-guest.md
  - How it works:
      - model.md
      - markets.md
      - real-time.md
      - reserve.md
      - optimizers.md
      - validation.md
      - architecture.md
  - Other worlds:
      - hybrid.md
      - multi-energy.md
      - industrial.md
      - nodal.md
      - power-systems.md
  - Reference:
      - glossary.md
      - results.md
      - scenario-reference.md
      - python.md
      - performance.md
