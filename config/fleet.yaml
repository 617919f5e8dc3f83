# Every setting, at its default. A file of your own needs only the keys that it changes.
# `auto` leaves a value to the vehicle profile or the map; docs/settings.md lists what they give.
version: 1                  # of this file's format

vehicles: auto              # how many; auto is 20 or the map's planning problems, unless
                            # vehicle_ids or fleet say otherwise
vehicle_ids: []             # such as [2, 5, 11]; empty counts from 1
levels: 4                   # most computation levels: 1 is all parallel, 0 no limit, auto what fits
duration: 30                # s of driving; 0 drives until stopped
seed: 1                     # draws the routes, the noise and the lost messages
rules: reservations         # or, for comparison: paper, previous-plan, none
                            # it sets planning.constraints and planning.progress, where those are auto

map: lab                    # lab, circle, grid:RxC, or a CommonRoad or Lanelet2 file
map_scale: auto             # makes the map so many times as large; auto is 1, or 3 for f1tenth on those built in
map_coordinates: auto       # of a Lanelet2 file: auto, geographic, local or metres
routes: auto                # auto, drawn, or problems for a CommonRoad file's planning problems
recorded_traffic: true      # replay the vehicles that a CommonRoad file has recorded
speed_limits: true          # keep to those of the map
drive_on: right             # or left: the side that vehicles keep on a two-way lanelet

plant: ideal                # ideal, dynamic, ros, or the lab through cpm_dds or cpm_ros
lockstep: false             # nodes wait for each other, not for the clock, so results repeat
use_sim_time: false         # the nodes follow /clock, and not the wall's
message_loss: 0             # share of messages lost, from 0 to 1; one process only
message_delay: 0            # s by which a message is delayed, at most; one process only

vehicle:
  profile: auto             # auto, lab-car, f1tenth or passenger-car
  length: auto              # m
  width: auto               # m
  wheelbase: auto           # m
  margin: auto              # m around the body that a plan reserves too
  pivot: auto               # m from the centre back to the point that does not slip sideways

automaton:
  kind: auto                # single-speed (the paper's), triple-speed, realistic, rolling or road
  max_speed: auto           # m/s
  speed_step: auto          # m/s between neighbouring trims
  max_steering: auto        # rad
  steering_step: auto       # rad between neighbouring trims
  reverse_steering: auto    # rad when backing up; 0 is straight only
  max_acceleration: auto    # m/s²; these three are for the kind road
  max_braking: auto         # m/s²
  max_lateral_acceleration: auto  # m/s²

planning:
  step_time: auto           # s, a multiple of 0.02
  horizon: auto             # steps
  budget: 20000             # edges that one search may test
  coupler: reachable-sets         # full, distance, none or module:Class
  prioritizer: time-to-collision  # constant, random, future-collisions, colouring, explorative,
                                  # optimal or module:Class
  weigher: time-to-collision      # distance, constant, random or module:Class
  partitioner: greedy             # split-and-merge or module:Class
  planner: search                 # sampled, centralized or module:Class
  samples: 250              # edges that the sampled search tests; 0 for all
  sight: auto               # m within which a coupler is also asked about vehicles that cannot meet
  promises: true            # parallel successors avoid a promised set, not the whole reachable set
  slices: auto              # compare plans in fifths of a step; auto does for ideal cars
  constraints: auto         # what a plan avoids: reservations, paper, previous-plan or none
  progress: auto            # the rules against gridlock: all, route or none
  predictions: true         # the kind road knows a map's recorded traffic ahead; false only measures it

fleet: []                   # what is fixed about single vehicles, each like this:
# - id: 3
#   route: [1, 3, 5, 9]     # lanelet ids in driving order; or
#   start: 1                # a lanelet id, [x, y] in m or [x, y, yaw] in m and rad
#   goal: 9                 # a lanelet id or [x, y] in m
#   speed: 0.5              # m/s that it aims for
#   start_speed: 0          # m/s, with the ideal plant
#   cooperative: true       # false for a vehicle that is driven by hand
#   reroute: false          # may it leave a blocked route? By default, unless the route is listed
#   name: red               # in its topics, with plant ros; by default vehicle_3

obstacles: []               # boxes that never move, each like this:
# - x: 2.25                 # m
#   y: 3.745                # m
#   yaw: 0                  # rad
#   length: auto            # m; auto is a vehicle's
#   width: auto             # m

commands: []                # given while it drives, each like this; see docs/commands.md
# - at: 10                  # s of driving
#   do: goal                # or cancel, carry_on, speed, close, open, add_obstacle, remove_obstacle, join, leave
#   vehicle: 3              # the kind decides which of this and the following it takes
#   place: [2.3, 3.0]       # [x, y] in m, or [x, y, yaw]
#   lanelets: [13, 14]
#   speed: 0.4              # m/s
#   name: cone              # of an obstacle
#   length: auto            # m, of an obstacle; auto is a vehicle's
#   width: auto             # m
network:                    # between the nodes; see docs/network.md
  domain: auto              # DDS domain id; auto is ROS_DOMAIN_ID, or 0
  namespace: null           # of all nodes, topics and services, such as site_a
  peers: []                 # addresses of the other computers; empty keeps all traffic on this one
  discovery_server: null    # ADDRESS:PORT of a Fast DDS discovery server
  from_environment: false   # true leaves it to ROS's and DDS's own settings where traffic goes
  startup_timeout: 60       # s that a plant waits for the next of the other nodes
  processes: auto           # that this computer's planners share; 0 gives each its own

lab:                        # for the plants dynamic, cpm_dds and cpm_ros; see docs/lab.md
  period: 100               # ms between state lists; cpm_dds adopts the lab's own
  domain: 1                 # DDS domain shared with the lab's middleware or ROS 2 bridge
  keyed: true               # cpm_dds: topics are keyed by vehicle id, as in the RTI editions
  simulated_time: false     # cpm_dds: the lab's clock is simulated and waits for us
  stale_after: 0.3          # s without a state or a camera fix until a car counts as lost
  lead: auto                # s that the cars run ahead of their trajectories; auto estimates it
  from_environment: false   # cpm_dds: true leaves it to CYCLONEDDS_URI where traffic goes
ros:                        # for plant ros; see docs/robots.md. {name} and {id} stand for a vehicle's
  pose: odometry            # or pose_stamped, or tf
  pose_topic: "{name}/odom"       # in the fleet's namespace, unless it starts with a slash
  car_frame: "{name}/base_link"   # that TF is asked for, and that stamped commands name
  world_frame: auto         # in which the cars are measured; auto is map, or world with a map_origin
  frame_offset: []          # the measured frame, seen from the car's centre: [x, y], [x, y, yaw]
                            # or [x, y, z, roll, pitch, yaw], in m and rad
  map_origin: []            # the map's frame, seen from the world's; the same forms
  use_stamps: true          # false dates each pose by its arrival
  stale_after: 0.4          # s without a sound pose until a car is stopped
  command: twist            # or twist_stamped, ackermann, or none for cars that follow the trajectory
  command_topic: "{name}/cmd_vel"
  trajectory_topic: "{name}/trajectory"
  clock_topic: auto         # odometry that the car stamps itself, to stamp its commands by; auto is
                            # that of the process which takes them
  lag: 0.1                  # s by which a car is behind its commands; it is refined as the car drives
