"""What robots must keep clear of."""
