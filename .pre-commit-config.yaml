repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, cython-lint and mypy
        entry: bash .ci/lint
        language: system
        files: \.(py|pyi|pyx|pxi|toml|md)$
        pass_filenames: false
