"""What the console and the viewer share: the guarded server, and the chart of a shot."""
