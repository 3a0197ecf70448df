description: DOCSIS cable modem
# A CMTS has the other two columns as well.
recognised_by: modem_tx_level
readings:
  # These describe a DOCSIS carrier, so they never stand in for a home's broadcast level or C/N.
  modem_downstream_level: {oid: 1.3.6.1.2.1.10.127.1.1.1.1.6, unit: dBmV, scale: 0.1}
  modem_snr: {oid: 1.3.6.1.2.1.10.127.1.1.4.1.5, unit: dB, scale: 0.1, no_reading: [0]}
  modem_tx_level: {oid: 1.3.6.1.2.1.10.127.1.2.2.1.3, unit: dBmV, scale: 0.1}
