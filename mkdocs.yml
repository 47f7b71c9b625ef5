site_name: ecmc-harness
site_description: Event-chain Monte Carlo for hard disks and spheres
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            members_order: source
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
nav:
  - index.md
  - concepts.md
  - Tutorials:
      - melting.md
      - glasses.md
      - plugins.md
      - writing-samplers.md
      - paper.md
  - Sampling:
      - sampling.md
      - samplers.md
      - observables.md
      - trust.md
      - studies.md
      - efficiency.md
  - Checking:
      - checks.md
      - checking-samplers.md
      - proof.md
  - Reference:
      - suites.md
      - running.md
      - cluster.md
      - files.md
      - api.md
      - performance.md
      - installing.md
      - architecture.md
