# A second board, on impedance_port, that prints a 10-bit level and its amplified variation.
/**/impedance_board:
  ros__parameters:
    protocol: "text"
    channels: "impedance_level,impedance_variation"
    adc_bits: 10
