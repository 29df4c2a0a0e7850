"""Sources of bytes. One string picks the transport."""

from phasewatch_edge.errors import InputError
from phasewatch_edge.link.sources.base import Source
from phasewatch_edge.link.sources.serial_port import SerialPort
from phasewatch_edge.link.sources.stdin import StandardInput


def source_for(name: str, *, baud: int = 115200) -> Source:
    """The source that `name` stands for, not yet open."""
    scheme, is_url, _ = name.partition("://")
    if name == "-":
        return StandardInput()
    if name and not is_url:
        return SerialPort(name, baud)
    # A serial port needs none of the network modules, which are slow to load.
    from phasewatch_edge.link.sources.tcp import TcpClient, parse_address
    from phasewatch_edge.link.sources.tcp_server import TcpServer

    if scheme in ("tcp", "socket"):
        return TcpClient(name)
    if scheme == "listen":
        return TcpServer(name)
    if scheme == "rfc2217":
        parse_address(name)
        return SerialPort(name, baud)
    raise InputError(
        f"{name!r} is not a source; give a serial port, tcp://HOST:PORT, listen://HOST:PORT, "
        "rfc2217://HOST:PORT or -"
    )
