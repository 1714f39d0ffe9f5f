"""The servers: SSH, telnet, the web, serial consoles and the control socket."""
