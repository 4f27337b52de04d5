site_name: Saccade Gym
site_description: A Gymnasium environment for eye movements
hooks: [docs/site/hooks.py]
watch: [README.md, CHANGELOG.md]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: /repository/
use_directory_urls: false # So that the built pages also open from the disk, though without search
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }

theme:
  name: material
  font: false # The site loads nothing from another host.
  icon: { logo: material/eye-outline }
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: black, accent: blue }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: black, accent: blue }
extra_css: [site/style.css]

markdown_extensions:
  - pymdownx.highlight: { pygments_lang_class: true, line_spans: line }
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # As on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/site/fields.py]
            docstring_style: null
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
            unwrap_annotated: true

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Gallery: reference/gallery.md
      - Glossary: glossary.md
  - The environment:
      - Observations and actions: environment.md
      - Tasks: tasks.md
      - Your own scenes: scenes.md
  - Train an agent:
      - Training: training.md
      - The learners: learners.md
      - The benchmark: benchmark.md
  - Test a model:
      - The papers' models: models.md
      - The primate model: primate.md
      - Experiments: experiments.md
      - Effects in people: phenomena.md
      - Fitting real trials: fitting.md
      - Scanpaths on pictures: scan.md
  - Teach:
      - Play, watch and teach: teaching.md
  - Reference:
      - Results: results/ # The hooks list the pages of a folder.
      - API: reference/api/
      - File formats: formats.md
      - Architecture: architecture.md
      - Changelog: changelog.md
