"""What is derived from a system for other tools."""
