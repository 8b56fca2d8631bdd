"""What `distopt check` tests before a run."""
