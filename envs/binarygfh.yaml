# What the rules need. The library itself comes from the installation that runs Snakemake.
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.11,<3.14
  - click >=8.1
  - gwosc >=0.8.3
  - h5py >=3.11
  - igwn-ligolw >=2.1
  - igwn-segments >=2.0
  - jinja2 >=3.1
  - llvmlite >=0.43
  - matplotlib-base >=3.8.4
  - numba >=0.60
  - numpy >=2.0
  - pandas >=2.2.2,<4
  - pip
  - pydantic >=2.11
  - pyerfa >=2.0.1.4
  - pygments
  - python-lal
  - python-lalframe
  - python-lalsimulation
  - pyyaml >=6.0.1
  - requests >=2.32
  - scipy >=1.13
  - snakemake-minimal >=9.27,<10
  - tqdm >=4.66
