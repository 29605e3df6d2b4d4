# TUM RGB-D, the freiburg3 sequences, whose images are already undistorted.
intrinsics: [535.4, 539.2, 320.1, 247.6] # fx, fy, cx, cy in pixels
img_dim: [640, 480]
