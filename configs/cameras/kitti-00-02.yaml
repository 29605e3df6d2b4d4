# KITTI odometry, sequences 00 to 02.
intrinsics: [718.856, 718.856, 607.1928, 185.2157] # fx, fy, cx, cy in pixels
img_dim: [1241, 376]
