# conda env create -f environment.yml && conda activate thermassim && snakemake --cores 4
# pip installs the rest, so that pyproject.toml stays the one list of dependencies.
name: thermassim
channels: [conda-forge]
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --editable .[test]
