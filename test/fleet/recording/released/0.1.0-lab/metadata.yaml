rosbag2_bagfile_information:
  version: 5
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1797635703052427408
  duration:
    nanoseconds: 1000000002
  message_count: 51
  topics_with_message_count:
  - topic_metadata:
      name: /fleet/info
      type: pdmpc_msgs/msg/RunInfo
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 1
  - topic_metadata:
      name: /fleet/state
      type: pdmpc_msgs/msg/FleetState
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 6
  - topic_metadata:
      name: /fleet/reports
      type: pdmpc_msgs/msg/Report
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 18
  - topic_metadata:
      name: /fleet/schedule
      type: pdmpc_msgs/msg/Schedule
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 6
  - topic_metadata:
      name: /fleet/proposals
      type: pdmpc_msgs/msg/Proposal
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 18
  - topic_metadata:
      name: /diagnostics
      type: diagnostic_msgs/msg/DiagnosticArray
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 2
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - run_0.mcap
  files:
  - path: run_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1797635703052427408
    duration:
      nanoseconds: 1000000002
    message_count: 51
