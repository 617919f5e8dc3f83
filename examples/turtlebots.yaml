# TurtleBots on a Nav2 route graph of 3 by 3 m: a one-way ring, with a crossing in it.
version: 1
plant: ros
map: turtlebots.geojson
vehicles: 6
vehicle:
  profile: turtlebot
automaton:   # so that the outer wheel needs less than its 0.22 m/s in a bend
  max_speed: 0.15
  max_turn_rate: 1.2
