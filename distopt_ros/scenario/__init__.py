"""A scenario, and how it is built from a document."""
