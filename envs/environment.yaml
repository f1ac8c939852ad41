# The jobs' environment under `--sdm conda`: the package's dependencies, as requirements.txt pins them.
# Snakemake copies this file elsewhere, so it must name no other.
name: matchfn
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - formulaic==1.2.2
      - ipumspy==0.9.0
      - Jinja2==3.1.6
      - jsonschema==4.26.0
      - MarkupSafe==3.0.4
      - matplotlib==3.11.2
      - numpy==2.4.6
      - openpyxl==3.1.5
      - packaging==25.0
      - pandas==3.1.2
      - pillow==13.0.0
      - psutil==7.2.2
      - pyarrow==26.0.1
      - pyaxis==0.4.3
      - Pygments==2.21.0
      - pyreadstat==1.3.8
      - python-calamine==0.11.0
      - PyYAML==6.0.5
      - rdata==1.1.0
      - referencing==0.37.0
      - requests==2.34.2
      - rich==15.0.0
      - scipy==1.17.1
      - seaborn==0.13.2
      - snakemake==9.27.2
      - snakemake-interface-logger-plugins==2.1.0
      - tenacity==9.2.1
      - threadpoolctl==3.8.0
      - urllib3==2.8.1
      - xlrd==2.0.2
