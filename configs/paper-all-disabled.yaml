# The paper's ablation: no pre-processing, association by samples or re-initialisation.
extends: paper
preprocessing:
  enabled: false
association:
  bySamples: false
inference:
  reinitialize: false
graph:
  reinitialize: false
