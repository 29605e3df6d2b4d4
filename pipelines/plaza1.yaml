# The paper's range-only experiment: Plaza1 over 50 seeds, with and without re-initialisation.
#
#   gapslam batch plaza1 --root FOLDER_WITH_plaza1.fg
formatVersion: 1

jobs:
  - graph: plaza1.fg
    preset: [paper, paper-no-reinitialization]
    seed: 0..49
