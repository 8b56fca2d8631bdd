"""From a file's bytes to plain data that fits the schema, with the line of every value."""
