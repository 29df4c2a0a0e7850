import math

import numpy as np

from tests.reference import delay_vector, squared_distances, unpack


def statistics(parameters, frames):
    lags, unseen = parameters["lags"], parameters["unseen_cost"]
    nodes = unpack(parameters["nodes"]).reshape(-1, len(lags))
    eta = unpack(parameters["weights"]).astype(float)
    sources = np.repeat(np.arange(len(nodes)), np.diff(unpack(parameters["first_edges"])))
    edges = zip(sources, unpack(parameters["targets"]), strict=True)
    costs = dict(zip(edges, unpack(parameters["costs"]) / 255 * unseen, strict=True))
    surprise, distance = np.full((2, len(frames)), np.nan)
    visited = [None] * len(frames)
    for time in range(len(frames)):
        vector = delay_vector(frames[:, 0], time, lags)
        if vector is None:
            continue
        squares = squared_distances(nodes, vector)
        visited[time] = int(np.argmin(squares))
        distance[time] = math.sqrt(squares.min()) / parameters["reach"]
        if time == 0 or visited[time - 1] is None:
            continue
        source, target = visited[time - 1], visited[time]
        farthest = max(distance[time - 1], distance[time])
        if farthest > 1:
            surprise[time] = eta.mean() * (1 + math.log(farthest)) * unseen
        elif source == target:
            surprise[time] = 0
        else:
            surprise[time] = eta[source] * costs.get((source, target), unseen)
    return {"surprise": surprise, "distance": distance}
