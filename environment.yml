# From the checkout: conda env create -f environment.yml
name: riskkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - arch-py>=9.0
  - cloudpickle>=3.0
  - cvxpy>=1.6
  - highspy>=1.10
  - ipykernel>=6.29
  - ipyparallel>=9.0
  - ipython>=8.20
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyter_client>=8.6
  - jupyterlab>=4.3
  - latex2mathml>=3.77
  - markdown-it-py>=3.0
  - mdit-py-plugins>=0.4
  - nbformat>=5.10
  - numba>=0.61
  - numpy>=2.0
  - pandas>=3.0
  - papermill>=2.6
  - plotly>=6.0
  - psutil>=5.9
  - pydantic>=2.8
  - pyyaml>=6.0
  - rich>=13.7
  - scipy>=1.15
  - statsmodels>=0.14
  - threadpoolctl>=3.5
  - typer>=0.15
  - pip
  - pip:
      - -e .
