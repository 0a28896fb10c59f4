site_name: lagro
site_description: Exact two-stage robust optimization
theme:
  name: readthedocs
  highlightjs: false
extra_css: [theme.css]

nav:
  - index.md
  - Tutorials:
      - tutorial-pyomo.md
      - tutorial-gurobipy.md
      - tutorial-pypsa.md
      - tutorial-history.md
  - Your own model:
      - deviations.md
      - libraries.md
      - modelling.md
      - uncertainty.md
      - criteria.md
      - mps.md
  - Using lagro:
      - cli.md
      - results.md
      - studies.md
      - problems.md
      - formats.md
  - How it works:
      - guarantees.md
      - algorithms.md
      - masters.md
      - oracles.md
      - backends.md
      - combinations.md
      - paper.md
  - Measurements:
      - benchmarks.md
      - comparison.md
      - experiments.md
      - bench.md
  - Plugins:
      - plugins/oracle.md
      - plugins/master.md
      - plugins/multiplier.md
      - plugins/criterion.md
      - plugins/reformulation.md
      - plugins/presolve.md
      - plugins/backend.md
      - plugins/other.md
  - Reference:
      - glossary.md
      - api.md

exclude_docs: |
  /*.py
  /reference.toml
  __pycache__/

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
