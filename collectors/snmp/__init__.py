"""SNMP: polling by profile, and traps."""
