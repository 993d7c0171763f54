# conda env create --file envs/environment.yaml
# conda run --name railcrew pip install --no-deps PATH_TO_THE_CHECKOUT_OR_WHEEL
name: railcrew
channels:
  - conda-forge
dependencies:
  - python=3.11
  - git
  - pip
  - pip:
      - -r pins.txt
