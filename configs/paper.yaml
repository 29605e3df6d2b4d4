# GAPSLAM as published (Huang and Leonard, IROS 2023), with the authors' settings.
# Lengths are in scene depths, which stand for ORB-SLAM3's unit.
detections:
  minScore: 0.6
preprocessing:
  enabled: true
  smallMask: 0.1
  overlap: 0.1
  occlusion: reject
  dropBorderCut: false
  mergeRepeats: false
association:
  confidence: 0.99
  searchRadius: 150
  bySamples: true
  sampleShare: 0.1
  voteLabels: false
  findJumps: false
  cautious: false
noise:
  firstPose: 0.01
  rotation: 0.15
  translation: 0.003
  scaleDrift: 0
  measurement: 1
  minPixels: 5
  robust: false
inference:
  reinitialize: true
  temporaryPrior: 3
  gaussianBelow: 0.1
  leastMove: 0.03
  bandwidth: 0.02
  perComponent: 500
  maxComponents: 5
  workingSamples: 500
  workingViews: 0
  densePaths: 100
  densePerPath: 100
  solverSteps: 1
  lag: 0
  minDepth: 0.1
  maxDepth: 4
refinement:
  enabled: false
shapes:
  enabled: false
adjustment:
  points: false
graph:
  guarded: false
