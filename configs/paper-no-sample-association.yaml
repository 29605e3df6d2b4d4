# The paper's ablation: no association by samples.
extends: paper
association:
  bySamples: false
