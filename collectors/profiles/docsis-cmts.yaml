description: DOCSIS CMTS
readings:
  downstream_frequency: {oid: 1.3.6.1.2.1.10.127.1.1.1.1.2, scale: 0.000001, no_reading: [0]}
  downstream_modulation: {oid: 1.3.6.1.2.1.10.127.1.1.1.1.4, names: {2: other, 3: 64qam, 4: 256qam}}
  downstream_annex: {oid: 1.3.6.1.2.1.10.127.1.1.1.1.7, names: {2: other, 3: A, 4: B, 5: C}}
  # A port that is not up (ifOperStatus) may report its configured level.
  downstream_level:
    oid: 1.3.6.1.2.1.10.127.1.1.1.1.6
    unit: dBmV
    scale: 0.1
    invalid_if: {oid: 1.3.6.1.2.1.2.2.1.8, values: [2, 5, 6, 7]}
  upstream_snr: {oid: 1.3.6.1.2.1.10.127.1.1.4.1.5, unit: dB, scale: 0.1, no_reading: [0]}
  # DOCSIS 3.0's table, else 2.0's. 0.0 dBmV counts only from a registered or operational modem.
  modem_rx_level:
    oid: 1.3.6.1.4.1.4491.2.1.20.1.4.1.3
    unit: dBmV
    scale: 0.1
    valid_if: {oid: 1.3.6.1.4.1.4491.2.1.20.1.3.1.6, values: [6, 8], index_parts: 1}
    otherwise:
      oid: 1.3.6.1.2.1.10.127.1.3.3.1.6
      unit: dBmV
      scale: 0.1
      valid_if: {oid: 1.3.6.1.2.1.10.127.1.3.3.1.9, values: [6, 8]}
      upstream_oid: 1.3.6.1.2.1.10.127.1.3.3.1.5
