# Every scene of RGB-D Scenes v2 that has a trajectory, with our settings, the paper's, and its four ablations.
#
#   gapslam batch rgbd-scenes-v2 --root path/to/rgbd-scenes-v2
#
# It expects the data set as downloaded, and ORB-SLAM3's paths beside it as trajectories/scene_01.txt and so on.
# `gapslam eval rgbd-scenes` makes the paper's tables; this file is for spreading the same runs over machines.
formatVersion: 1

jobs:
  - trajectory: trajectories/scene_*.txt
    input: imgs/scene_{number}
    ground-truth: pc/{number}.pose
    fps: 30
    fov: 62.7266 # a focal length of 525 pixels
    preset:
      - default
      - paper
      - paper-no-preprocessing
      - paper-no-sample-association
      - paper-no-reinitialization
      - paper-all-disabled
