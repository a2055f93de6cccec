# These use the ruff in .venv, which `make lint` installs, so a commit is checked by the same version as in CI.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: merge-markers
        name: no markers of a merge conflict
        entry: "^(<{7}|>{7}) "
        language: pygrep
        types: [text]
