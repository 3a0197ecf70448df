description: Optical amplifier with the SCTE HMS headend MIB
readings:
  input_power: {oid: 1.3.6.1.4.1.5591.1.11.1.3.1.1.2.1.2, unit: dBm, scale: 0.1}
  output_power:
    oid: 1.3.6.1.4.1.5591.1.11.1.3.1.1.4.1.4
    unit: dBm
    scale: 0.1
    dark_if: {oid: 1.3.6.1.4.1.5591.1.11.1.3.1.1.1.1.1, values: [1], index_parts: 1}
