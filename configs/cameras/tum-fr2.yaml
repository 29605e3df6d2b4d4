# TUM RGB-D, the freiburg2 sequences.
intrinsics: [520.90862, 521.007327, 325.141442, 249.701764] # fx, fy, cx, cy in pixels
img_dim: [640, 480]
distortion_model: plumb_bob
distortion_coefficients: [0.231222, -0.784899, -0.003257, -0.000105, 0.917205]
