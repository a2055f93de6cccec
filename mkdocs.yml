site_name: uav-env
site_description: UAV swarms as cell towers and data ferries
site_dir: build/site
use_directory_urls: false  # so that the site opens from a folder, with no server
strict: true

theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  palette:
    primary: blue grey
    accent: deep orange
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.top]
extra_css: [site.css]

hooks: [scripts/site_hooks.py]
watch: [uav_env, policies, training, examples, README.md]
not_in_nav: /repository/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/site-source]
          options:
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, returns_named_value: false, returns_multiple_items: false }
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 100
            show_bases: false
            show_root_heading: true
            show_signature_annotations: false
            show_source: false

nav:
  - Home: index.md
  - Start:
      - tutorial.md
      - ideas.md
      - viewer.md
      - evaluation.md
      - glossary.md
  - Train agents:
      - environment.md
      - agents.md
      - training.md
      - mappo.md
      - guides/trainer.md
      - benchmark.md
  - Study networks:
      - network.md
      - guides/router.md
      - guides/one.md
      - traces.md
      - radio.md
      - paper.md
  - Plan a deployment:
      - guides/planning.md
      - guides/town.md
      - maps.md
      - extensions.md
      - groups.md
  - Go further:
      - policies.md
      - dispatcher.md
      - courier.md
      - parts.md
      - guides/cluster.md
      - performance.md
  - Reference:
      - reference/settings.md
      - reference/observations.md
      - reference/commands.md
      - reference/environments.md
      - reference/policies.md
      - reference/parts.md
      - reference/experiments.md
  - Development:
      - architecture.md
      - repository/contributing.md
