"""Self-contained HTML pages. They hold no script, and every text from a file is escaped."""

from html import escape

from phasewatch.reports.exports import check_own_file
from phasewatch_edge.bedside.console import printable
from phasewatch_edge.files import write_atomically

_GENERATOR = '<meta name="generator" content="phasewatch">'
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 1100px; margin: 0 auto; padding: 1em; overflow-wrap: anywhere }
h2 { margin-top: 1.6em; border-bottom: 1px solid #d5dae1 }
h3 { margin: 1.2em 0 0 } p { margin: .3em 0 .6em } .note { color: #566070 }
img { max-width: 100% } svg { display: block; width: 100% }
svg text { font-size: 12px; fill: #566070 } svg .name { fill: #1c2430; font-weight: 600 }
.pair { display: grid; grid-template-columns: 3fr 1fr; gap: 1em; align-items: center }
.row { display: grid; grid-template-columns: repeat(auto-fill, 250px); gap: 1em }
.line { fill: none; stroke: #1c2430; stroke-linejoin: round; stroke-linecap: round }
.score { stroke: #1463b8 } .path { stroke: #d1242f; opacity: .6 }
.normal { fill: #b4bcc8 }
.cloud { stroke: #3d4857; stroke-width: 2.5; opacity: .7 }
.rule { stroke: #d5dae1 } .limit { stroke: #d1242f; stroke-dasharray: 5 4 }
.high { fill: #d1242f } .medium { fill: #e8a100 } .technical { fill: #0f9bb0 }
.low { fill: #2f6fde } .reference { fill: #6f42c1 } .wash { opacity: .1 }
.whole { break-inside: avoid } * { print-color-adjust: exact }
@media (max-width: 700px) { .pair { display: block } }
"""


def text(value: object) -> str:
    return escape(printable(str(value)))


def check_report(path: str) -> None:
    check_own_file(path, _GENERATOR)


def write_page(path: str, title: str, parts: list[str]) -> None:
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    head = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        _GENERATOR,
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width">',
        f"<title>{text(title)}</title><style>{_STYLE}</style><h1>{text(title)}</h1>",
        '<p class="note">phasewatch is a research tool, not a medical device.</p>',
    ]
    write_atomically(path, "\n".join([*head, *parts, "</html>"]).encode())
