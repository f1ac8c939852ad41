# For conda users, from this folder: conda env create --file environment.yaml. Untested.
name: matchfn
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable ..
