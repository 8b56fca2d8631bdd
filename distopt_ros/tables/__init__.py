"""Tables as spreadsheets and MATLAB save them, and the scenario that they describe."""
