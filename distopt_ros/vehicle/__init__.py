"""Joins one agent to one robot. No I/O and no clock: runtimes bring those."""
