# The paper's ablation: no pre-processing.
extends: paper
preprocessing:
  enabled: false
