"""A simulated plant that speaks real SNMP and MQTT, for the demo, the tests and the benchmarks."""
