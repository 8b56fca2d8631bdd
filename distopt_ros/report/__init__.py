"""Runs as people see them: a page for the browser, and figures for papers and slides."""
