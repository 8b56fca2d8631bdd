"""Figures and animations for papers and slides, drawn with matplotlib."""
