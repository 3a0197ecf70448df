description: Montclair optical amplifier
readings:
  input_power: {oid: 1.3.6.1.4.1.1385.77.7.2.5.0, unit: dBm, scale: 0.1}
  # Per port; .11.0 is the total.
  output_power: {oid: 1.3.6.1.4.1.1385.77.7.2.14.0, unit: dBm, scale: 0.1}
