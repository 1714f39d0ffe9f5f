"""Serial devices on this machine."""
