"""What a field's name says: whether it is a signal, a clock, or the key of a series."""

import re
import unicodedata

_CLOCK = (
    r"time|time ?stamp|date|date ?time|millis|micros|epoch|unix ?time|utc|time (ms|us|ns|s|utc)"
    r"|(created|received|updated|recorded) at|last (seen|changed|updated|reported)|total start time"
)
_IDENTIFIER = r"(.+ )?(id|uid|uuid|eui|mac|version)|serial( number| no)?|sn|(dev )?addr(ess)?"
_COUNTER = (
    r"((msg|message|packet|frame|boot|mqtt) )?(counter|seq|sequence)( (no|number))?|record|f ?cnt"
    r"|(msg|message|packet|frame|boot|mqtt) count|uptime( \w+)?|result|table"
)
_QUALITY = (
    r"((link|signal|data|contact) ?)?quality( code)?|(wi ?fi )?rssi|wi ?fi signal|lqi|snr|validity"
    r"|valid|status( code)?|flags?|(.+ )?qc|interpolated|raw ?cq|crc|checksum|(free )?heap"
    r"|battery( (level|percent|low|ok))?|update available|qos|retain|payloadlen|f ?port"
)
# A device's account of itself, with fields of any name below it.
_GROUP = r"(?i)(^|[./])(wifi|sys|update|cq|eq)\."
_SERIES_KEY = (
    r"(sensor|device|entity|node|unit|machine|asset|station|probe|tag|var|metric) ?(id|name)"
    r"|sensor|device|entity|node|machine|asset|station|probe|tag|metric|variable|topic|name"
    r"|measurement|host|location|mac"
)


def words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", spaced.casefold())


def last_part(name: str) -> str:
    """The words of a nested field's own name, less any unit: `power` of `plug/ENERGY.Power`."""
    bare = re.sub(r"\s*[(\[].*", "", name[:200])
    return " ".join(words(re.split(r"[./](?=[^\W\d])", bare)[-1]))


def is_clock(name: str) -> bool:
    """`ts` is a time stamp, but `Ts` may be a temperature."""
    return bool(re.fullmatch(_CLOCK, last_part(name)) or re.search(r"(^|[._/])ts$", name))


def is_bookkeeping(name: str) -> bool:
    """An identifier, a counter, or a word on the quality of the rest: read only if it is chosen."""
    pattern = f"{_IDENTIFIER}|{_COUNTER}|{_QUALITY}"
    return bool(re.fullmatch(pattern, last_part(name)) or re.search(_GROUP, name))


def is_series_key(name: str) -> bool:
    """Whether the field may say which sensor the others are from."""
    return bool(re.fullmatch(_SERIES_KEY, last_part(name)))


def resembles(name: str, offered: str) -> bool:
    """Whether `name` may stand for a nested field or a topic's channel.

    It gives some of its parts, as `plug/Power` does for `plug/SENSOR/ENERGY.Power`. Or it is an
    entity of Home Assistant that holds the topic's words and ends in the field's.
    """
    wanted, parts = (
        ["".join(words(part)) for part in re.split(r"[./]", one)] for one in (name, offered)
    )
    rest = iter(parts)
    if any(wanted) and wanted[-1] == parts[-1] and all(part in rest for part in wanted):
        return True
    own, field = words(name), last_part(offered).split()
    is_entity = bool(field and re.fullmatch(r"sensor\.\w+", name))
    topic = words(offered.rpartition("/")[0])
    return is_entity and own[-len(field) :] == field and set(topic) <= set(own)
