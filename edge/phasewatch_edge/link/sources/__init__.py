"""Sources of bytes. One string picks the transport."""

from phasewatch_edge.channels import Signal
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.sources.base import Source
from phasewatch_edge.link.sources.serial_port import SerialPort
from phasewatch_edge.link.sources.stdin import StandardInput


def source_for(
    name: str,
    *,
    baud: int = 115200,
    rate: float | None = None,
    signal: Signal | None = None,
    ca_file: str | None = None,
) -> Source:
    """The source that `name` stands for, not yet open. `signal` is the model's, if there is one."""
    # Each is imported only if it is asked for, since a monitor should start quickly.
    match name.partition(":"):
        case ("-", "", ""):
            return StandardInput()
        case ("exec", ":", command):
            from phasewatch_edge.external.programs import split_command
            from phasewatch_edge.link.sources.program import Program

            # Its arguments may hold a password, and a source's name reaches the page and the ward.
            words = split_command(command, "exec:")
            return Program(f"exec:{words[0]}", words)
        case ("audio", ":", _):
            from phasewatch_edge.link.sources.audio import SoundCard

            return SoundCard(name, rate, signal)
        case ("polar" | "lsl", ":", _):
            from phasewatch_edge.link.sources.sensor import Sensor

            return Sensor(name)
        case _ if name and "://" not in name:
            return SerialPort(name, baud)
        case ("mqtt" | "mqtts", _, _):
            from phasewatch_edge.link.sources.mqtt import Subscription

            return Subscription(name, ca_file)
        case ("tcp" | "socket", _, _):
            from phasewatch_edge.link.sources.tcp import TcpClient

            return TcpClient(name)
        case ("listen", _, _):
            from phasewatch_edge.link.sources.tcp_server import TcpServer

            return TcpServer(name)
        case ("rfc2217", _, _):
            from phasewatch_edge.link.sources.tcp import parse_address

            parse_address(name)
            return SerialPort(name, baud)
    raise InputError(
        f"{name!r} is not a source; give a serial port, tcp://HOST:PORT, listen://HOST:PORT, "
        "rfc2217://HOST:PORT, mqtt://HOST/TOPIC, exec:COMMAND, audio:, polar:, lsl:NAME or -"
    )
