"""Gateways and workers, which share the decoding of many cameras over MQTT. See docs/fleet.md."""
