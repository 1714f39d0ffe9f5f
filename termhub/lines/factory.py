"""From a spec to a line. Each kind is imported on use: telnetlib3 alone takes 0.4 s."""

from termhub.errors import UsageError
from termhub.lines.base import Line
from termhub.lines.spec import LineSpec, split_url


def create_line(spec: LineSpec, name: str) -> Line:
    """Return a line that is not yet started. `name` stands at the head of its log lines."""
    line = _create_unpaced(spec, name)
    if not spec.pace:
        return line
    from termhub.lines.pace import PacedLine

    return PacedLine(line)


def _create_unpaced(spec: LineSpec, name: str) -> Line:
    if spec.command and spec.url is None:
        from termhub.lines.pty import PtyLine

        return PtyLine(spec, name)
    if spec.command or spec.url is None:
        raise UsageError("give either a line or a command")
    network = split_url(spec.url)
    if network is None:
        from termhub.lines.serial.line import SerialLine

        return SerialLine(spec, name, spec.url)
    scheme, address = network
    if scheme == "telnet":
        from termhub.lines.telnet.line import TelnetLine

        return TelnetLine(spec, name, address)
    if scheme == "rfc2217":
        from termhub.lines.rfc2217.line import ComPortLine

        return ComPortLine(spec, name, address)
    from termhub.lines.tcp import ListenLine, TcpLine

    return (ListenLine if scheme == "listen" else TcpLine)(spec, name, address)
