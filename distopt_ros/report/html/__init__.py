"""report.html. Its scripts, style and template are in assets/."""
