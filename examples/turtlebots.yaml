# TurtleBots on a Nav2 route graph of 3 by 3 m: a one-way ring, with a crossing in it.
version: 1
plant: ros
map: turtlebots.geojson
vehicles: 6
vehicle:
  profile: turtlebot
