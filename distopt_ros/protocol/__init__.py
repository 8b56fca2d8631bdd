"""What vehicles and the station tell each other, and its form on the wire."""
