"""Avro's containers and schemas, for events, messages and results alike."""
