"""The solvers of `problem/` one agent at a time, for Numba, in files of the same names."""
