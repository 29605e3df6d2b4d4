# EuRoC MAV, cam0.
intrinsics: [458.654, 457.296, 367.215, 248.375] # fx, fy, cx, cy in pixels
img_dim: [752, 480]
distortion_model: plumb_bob
distortion_coefficients: [-0.28340811, 0.07395907, 0.00019359, 1.76187114e-05]
