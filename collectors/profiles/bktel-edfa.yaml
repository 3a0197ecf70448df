description: BKtel optical amplifier
readings:
  input_power: {oid: 1.3.6.1.4.1.7501.1.2.116.5.1.1.8, unit: dBm, scale: 0.1}
  # In gain mode this column holds the gain.
  output_power:
    oid: 1.3.6.1.4.1.7501.1.2.116.5.1.1.13
    unit: dBm
    scale: 0.1
    invalid_if: {oid: 1.3.6.1.4.1.7501.1.2.116.3.1.1.2, values: [2]}
