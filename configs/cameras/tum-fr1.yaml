# TUM RGB-D, the freiburg1 sequences.
intrinsics: [517.306408, 516.469215, 318.64304, 255.313989] # fx, fy, cx, cy in pixels
img_dim: [640, 480]
distortion_model: plumb_bob
distortion_coefficients: [0.262383, -0.953104, -0.005358, 0.002628, 1.163314]
