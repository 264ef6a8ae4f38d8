# conda env create -f environment.yml, from this folder.
name: orlib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.15
  - anywidget>=0.11,<0.12
  - cvxpy>=1.9,<2
  - ipykernel>=7.3
  - ipython>=8
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyter_server>=2.20
  - jupyterlab>=4.4
  - loky>=3.5
  - numba>=0.61,<0.69
  - numpy>=2
  - platformdirs>=4
  - plotly>=7
  - pydantic>=2.10
  - pyscipopt>=6.2.1
  - python-tzdata
  - rich>=14
  - scipy>=1.13
  - tomlkit>=0.13
  - xlsxwriter>=3.2
  - pip
  # conda-forge's builds of these are older than orlib needs.
  - pip:
      - chardet>=7.8
      - jupyter-client>=8.10
      - polars>=2
      - python-calamine>=0.12
      - voila>=0.5.13
      - .
