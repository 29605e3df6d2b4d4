# Every capture in a folder: ROS bags, phone recordings and reconstructions, each with its own poses and calibration.
# From that folder:
#
#   gapslam batch my-captures
#
# To change it, copy this file beside them. A job's keys are the flags of `gapslam run`, without the dashes.
formatVersion: 1

defaults:
  # image-topic: /camera/color/image_raw   # if the bags have several
  # ignore-poses: true                     # let the built-in tracker find each path
  # objects-only: true

jobs:
  - captures: "*"
