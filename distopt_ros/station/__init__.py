"""The topology manager and the monitor. No I/O and no clock: runtimes bring those."""
