"""The team's problem during a run, as targets move and agents come and go."""
