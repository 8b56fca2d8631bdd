"""Routes and the right of way."""
