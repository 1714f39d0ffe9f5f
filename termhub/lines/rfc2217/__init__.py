"""RFC 2217, a serial port over telnet: its `commands`, the client (`line`) and the `server`."""
