"""The page of a training: what was learned from the baseline."""

import base64
import io
from collections.abc import Iterator

import matplotlib
from matplotlib.figure import Figure

from phasewatch.progress import progress_bar
from phasewatch.recordings import Recording
from phasewatch.reports import text, write_page
from phasewatch.reports.accounts import describe_model, model_lines
from phasewatch.reports.plots import learned, mark_times, new_figure
from phasewatch.reports.plots.place import baseline_in_place
from phasewatch.reports.plots.stationarity import draw_map
from phasewatch.scanning.tracing import trace
from phasewatch.training.steadiness import survey
from phasewatch_edge import Model
from phasewatch_edge.engine.state.change import NAMES

_MOST_TRACED = 600_000  # Steps times detectors, to bound the memory.


@progress_bar("Drawing")
def write_training_report(path: str, model: Model, recording: Recording) -> None:
    """`recording` holds the model's channels."""
    parts = [f"<p>{text(line.strip())}</p>" for line in model_lines(describe_model(model))]
    # A channel's name is text, even with dollar signs in it.
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}):
        for title, caption, figure in _sections(model, recording):
            picture = io.BytesIO()
            figure.savefig(picture, format="png", dpi=100)
            source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
            parts.append(f'<h2>{text(title)}</h2><p class="note">{text(caption)}</p>')
            parts.append(f'<img alt="{text(title)}" src="{source}">')
    used = {entry["name"] for entry in model.content["detectors"]}
    if unused := [name for name in NAMES if name not in used]:
        parts.append(
            f'<p class="note">Not in this model: {", ".join(unused)}. See --detectors.</p>'
        )
    write_page(path, "What was learned", parts)


def _sections(model: Model, recording: Recording) -> Iterator[tuple[str, str, Figure]]:
    content, rate = model.content, model.content["front_end"]["rate"]
    ranges = [recording.range_of(span) for span in content["training"]["baselines"]]
    yield (
        "The baseline in the recording",
        f"Green was learned as normal: {', '.join(recording.span_text(*one) for one in ranges)}. "
        "Check that all was well there.",
        baseline_in_place(recording, ranges),
    )
    first, stop = max(ranges, key=lambda one: one[1] - one[0])
    stop = min(
        stop, first + round(_MOST_TRACED / len(content["detectors"]) * recording.rate / rate)
    )
    found, start = trace(model, recording.window(first, stop)), first / recording.rate
    seconds = start + found.samples / recording.rate
    entries, notes = content["detectors"], content["training"]["detectors"]
    figure = new_figure(11, 3.8)
    left, right = figure.subplots(1, 2)
    if steadiness := survey(found.frames):
        draw_map(left, steadiness.errors, steadiness.stretches, steadiness.segment / rate, start)
        mark_times(left.xaxis, recording, first, stop)
        mark_times(left.yaxis, recording, first, stop)
    else:
        left.set(title="Too short for a stationarity map", xticks=[], yticks=[])
    lags = {e["name"]: e["parameters"].get("lags", []) for e in entries if e["channels"] == [0]}
    stops = next((note["stops"] for note in notes if "stops" in note), None)
    learned.draw_delays(right, found.frames[:, 0], lags, stops)
    yield "Its steadiness", "A steady baseline is one block. Lags suit dips in information.", figure
    firsts = {entry["name"]: index for index, entry in reversed(list(enumerate(entries)))}
    for name, index in sorted(firsts.items(), key=lambda item: item[1]):
        channels = entries[index]["channels"]
        shown = learned.Learned(
            entries[index]["parameters"],
            notes[index],
            found.frames[:, channels[0]],
            found.statistics[index],
            rate,
        )
        where = model.signal.channels[channels[0]].name if len(channels) == 1 else "all channels"
        if name in learned.PICTURES:
            draw, caption = learned.PICTURES[name]
            yield f"{name} on {where}", caption, draw(shown)
    scores = {
        name: found.scores[:, [entry["name"] == name for entry in entries]].max(axis=1)
        for name in dict.fromkeys(entry["name"] for entry in entries)
    }
    figure = learned.scores(seconds, scores)
    mark_times(figure.axes[-1].xaxis, recording, first, stop)
    caption = "Each detector's score on the baseline. A score above 1 raises the alarm."
    yield "The calibration", caption, figure
