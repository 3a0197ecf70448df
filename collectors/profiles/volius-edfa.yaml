description: Volius optical amplifier
readings:
  # A row for each input: give the index of the one in use.
  input_power: {oid: 1.3.6.1.4.1.34652.3.7.1.2, unit: dBm, scale: 0.1}
  # Per port; .8.0 is the total.
  output_power: {oid: 1.3.6.1.4.1.34652.3.9.0, unit: dBm, scale: 0.1}
