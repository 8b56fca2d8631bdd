"""The best spot on a floor with obstacles, which takes a search and not a descent."""
