# PyBullet's racecars on the lab map, which the profile makes three times as large.
version: 1
plant: ros
vehicles: 10
vehicle:
  profile: f1tenth
ros:
  frame_offset: [-0.1625, 0]   # m; their odometry is that of the rear axle
