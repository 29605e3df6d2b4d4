# RGB-D Scenes v2. A focal length of 525 fits scene 01 better than the often quoted 570.3.
intrinsics: [525.0, 525.0, 319.5, 239.5] # fx, fy, cx, cy in pixels
img_dim: [640, 480]
