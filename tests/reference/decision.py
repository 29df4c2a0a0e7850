import numpy as np


def chart_scores(chart, statistic):
    value, scores = 0.0, []
    for news in statistic if chart["side"] == "above" else -statistic:
        if not np.isnan(news):
            if chart["high"] == chart["low"]:
                evidence = float(news > chart["low"])
            else:
                evidence = np.interp(news, [chart["low"], chart["high"]], [0, 1])
            value = np.clip(chart["keep"] * value + evidence - chart["drain"], 0, chart["ceiling"])
        scores.append(value / chart["threshold"])
    return np.array(scores)


def flips(decision, highest):
    """The working steps at which `changed` comes on or goes off."""
    on, found = False, []
    for step, score in enumerate(highest):
        recent = highest[max(step - decision["hold"], 0) : step + 1]
        if (not on and score > 1) or (on and recent.max() <= decision["release"]):
            on = not on
            found.append(step)
    return found
