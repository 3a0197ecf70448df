description: Volius optical receiver
readings:
  rx_power: {oid: 1.3.6.1.4.1.34652.6.1.1.2, unit: dBm, scale: 0.1}
  # Whole dB. The MIB does not name the reference; dBµV is inferred.
  rf_level: {oid: 1.3.6.1.4.1.34652.6.3.0, unit: dBuV}
