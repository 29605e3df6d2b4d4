# TUM-VI at 512×512, cam0.
intrinsics: [190.978477, 190.973307, 254.931706, 256.897442] # fx, fy, cx, cy in pixels
img_dim: [512, 512]
distortion_model: equidistant
distortion_coefficients: [0.003482389402, 0.000715034845, -0.002053236141, 0.000202936736]
