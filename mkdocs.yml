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
  - Learn:
      - tutorial.md
      - ideas.md
      - glossary.md
  - Guides:
      - guides/town.md
      - guides/planning.md
      - guides/traces.md
      - guides/router.md
      - guides/groups.md
      - guides/trainer.md
      - guides/cluster.md
      - guides/one.md
  - The world:
      - environment.md
      - agents.md
      - groups.md
      - maps.md
      - traces.md
      - network.md
      - radio.md
      - extensions.md
  - Policies:
      - policies.md
      - courier.md
      - training.md
      - mappo.md
      - evaluation.md
      - viewer.md
      - parts.md
  - Evidence:
      - benchmark.md
      - paper.md
      - performance.md
  - Reference:
      - reference/settings.md
      - reference/observations.md
      - reference/commands.md
      - reference/environments.md
      - reference/policies.md
      - reference/parts.md
      - reference/routers.md
      - reference/experiments.md
  - Development:
      - architecture.md
      - repository/contributing.md
