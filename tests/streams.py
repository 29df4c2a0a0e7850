"""Making streams and reading them back, for the tests of both ends of the wire."""

import math

import numpy as np

from phasewatch_edge.channels import unnamed
from phasewatch_edge.link.wire import DECODERS
from phasewatch_edge.link.wire.messages import Gap, Layout, Samples
from phasewatch_sim.firmware import FIRMWARES, Playback


def firmware(values, protocol="framed", *, rate=250.0, speed=math.inf, channels=None):
    block = np.asarray(values, float).reshape(len(values), -1)
    channels = channels or unnamed(block.shape[1])
    return FIRMWARES[protocol](Playback(rate, channels, lambda: np.array_split(block, 3), speed))


def wire(values, protocol="framed", **options):
    return b"".join(packet.data for packet in firmware(values, protocol, **options).packets())


def decode(data, protocol="auto", *, midway=False, seed=None, decoder=None):
    """One connection's messages. With a seed, the bytes arrive in random pieces."""
    decoder = decoder or DECODERS[protocol]()
    decoder.connected(midway=midway)
    random = np.random.default_rng(seed)
    messages, at = [], 0
    while at < len(data):
        size = len(data) if seed is None else int(random.choice([1, 2, 7, 60, 900]))
        messages += decoder.feed(data[at : at + size])
        at += size
    return messages + decoder.disconnected()


def of_type(messages, kind):
    return [message for message in messages if isinstance(message, kind)]


def table(messages):
    """The samples of a stream with one layout, as rows, with NaN for those lost."""
    width = len(of_type(messages, Layout)[0].channels)
    values = []
    for message in of_type(messages, Samples | Gap):
        values += [math.nan] * message.count * width if isinstance(message, Gap) else message.values
    return np.reshape(values, (-1, width))
