"""The logic of vehicles and of the topology manager. No I/O and no clock: runtimes bring those."""
