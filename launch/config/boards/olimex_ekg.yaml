# The Olimex EKG shield with its stock sketch. For a second shield, add ecg_seat to the channels.
/**/board:
  ros__parameters:
    protocol: "olimex"
    baud: 57600
    channels: "ecg"
