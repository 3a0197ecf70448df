description: Adtran GPON OLT
readings:
  rx_power: {oid: 1.3.6.1.4.1.664.6.10000.76.1.1.3.2.1.14, unit: dBuW, no_reading: [-9999]}
  rf_level: {oid: 1.3.6.1.4.1.664.6.10000.76.1.1.3.2.1.13, unit: dBmV, no_reading: [-9999]}
  data_rx_power: {oid: 1.3.6.1.4.1.664.6.10000.76.1.1.3.1.1.32, unit: dBm, scale: 0.1}
