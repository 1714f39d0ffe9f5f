"""The ways in: SSH, telnet, the web, serial consoles and the control socket."""
