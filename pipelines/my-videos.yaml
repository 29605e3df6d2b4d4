# Every video in a folder, with the built-in tracker. From that folder:
#
#   gapslam batch my-videos
#
# To change it, copy this file beside the videos. A job's keys are the flags of `gapslam run`, without the dashes.
formatVersion: 1

defaults:
  # camera: phone.yaml            # the calibration, if all videos share one
  # classes: [chair, couch, tv]
  # scale-typical: true           # estimate metres from the objects' usual sizes

jobs:
  - input: "*.{mp4,MP4,mov,MOV,m4v,mkv,webm,avi}"
    # trajectory: '{folder}/{name}.txt'   # each video's own ORB-SLAM3 path; needs `camera`
