# For `conda env create`, and for Snakemake's --software-deployment-method conda.
# The versions are those of constraints.txt; a test keeps the two in step.
name: icualarms
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - chardet==7.7.0
      - duckdb==2.0.1
      - isal==1.9.1
      - jinja2==3.1.6
      - jsonschema==4.26.0
      - lightning==2.6.6
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - pandas==3.1.2
      - pooch==1.9.0
      - pyarrow==26.0.1
      - pydantic==2.14.4
      - pygments==2.21.0
      - python-calamine==0.11.0
      - pyyaml==6.0.5
      - safetensors==0.8.0
      - scikit-learn==1.9.1
      - scipy==1.17.1
      - seaborn==0.13.2
      - snakemake==9.27.2
      - snakemake-executor-plugin-slurm==2.8.0
      - statsmodels==0.15.0
      - threadpoolctl==3.8.0
      - torch==2.13.0
      - tqdm==4.70.2
      - wfdb==4.3.1
      - xlsxwriter==3.3.6
