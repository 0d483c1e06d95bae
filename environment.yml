# conda env create -f environment.yml && conda activate cgsws && pip install --no-build-isolation .
name: cgsws
channels:
  - conda-forge
dependencies:
  - python>=3.10
  - numpy>=1.26
  - charset-normalizer>=3.3
  - tqdm>=4.60
  - pip
  - cxx-compiler
  - cmake>=3.18
  - ninja
  - eigen>=3.4,<4
  - pybind11>=2.12
  - scikit-build-core>=0.11
