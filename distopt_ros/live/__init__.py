"""The live page. These files run in the run's process, and server/ in a process of its own."""
