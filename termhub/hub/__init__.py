"""Sessions, buses, configuration and what is stored: the pure parts, wired to lines."""
