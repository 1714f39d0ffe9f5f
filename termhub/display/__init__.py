"""A snapshot to escape sequences, JSON or a picture; a modern keyboard's bytes to keys. Pure."""
