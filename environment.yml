# conda env create -f environment.yml, from this folder.
name: orlib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  # From wheels, as they are tested: SCIP comes inside PySCIPOpt's.
  - pip:
      - anywidget>=0.11
      - cvxpy>=1.9,<2
      - ipywidgets>=8.1
      - jupyterlab>=4.4
      - loky>=3.5
      - numba>=0.61
      - numpy>=2
      - platformdirs>=4
      - plotly>=7
      - polars>=2
      - pydantic>=2.10
      - pyscipopt>=6
      - python-calamine>=0.6
      - rich>=14
      - scipy>=1.13
      - tomlkit>=0.13
      - tzdata
      - voila>=0.5.13
      - xlsxwriter>=3.2
      - -e .
