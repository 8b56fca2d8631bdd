"""The asyncio runtime: in memory on a virtual clock, or over MQTT."""
