"""The demonstration hub, and the small host programs that run in it."""
