site_name: Sparring
site_description: Empirical game-theoretic analysis, with every answer checked.
site_dir: build/site
strict: true
use_directory_urls: false  # so that the pages also open straight from the disk
hooks: [docs/site/hooks.py]
exclude_docs: |
  site/*.py
  __pycache__/
watch: [README.md, CONTRIBUTING.md, src]

nav:
  - Home: index.md
  - Study a model: [study.md, simulators.md, solving.md, files.md, ranking.md]
  - Win a game: [tutorial.md, training.md, evaluating.md, own-game.md]
  - Try a research idea: [choosing-a-solver.md, methods.md, clusters.md]
  - Look up: [reference.md, api.md, figures.md, reproduction.md, upgrading.md]
  - Develop: [CONTRIBUTING.md, architecture.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # web fonts would be fetched from the internet
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]
extra_css: [site/style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
