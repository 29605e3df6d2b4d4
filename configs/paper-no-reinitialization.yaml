# The paper's ablation: no re-initialisation.
extends: paper
inference:
  reinitialize: false
graph:
  reinitialize: false
