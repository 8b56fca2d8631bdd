"""What a run leaves behind: its frames and its folder."""
