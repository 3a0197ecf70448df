"""MQTT: readings that devices push."""
