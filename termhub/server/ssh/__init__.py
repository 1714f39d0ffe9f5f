"""The SSH server, and the keys that it lets in."""
