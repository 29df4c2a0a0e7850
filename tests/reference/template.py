import math

import numpy as np

from tests.reference import delay_vector, squared_distances, unpack


def statistics(parameters, frames):
    lags, radius, horizon = parameters["lags"], parameters["radius"], parameters["horizon"]
    states = unpack(parameters["states"]).reshape(-1, len(lags))
    futures = unpack(parameters["futures"]).astype(float)
    slopes = unpack(parameters["slopes"]).reshape(states.shape)
    error, misfit, failure, distance = np.full((4, len(frames)), np.nan)
    for time in range(len(frames)):
        vector = delay_vector(frames[:, 0], time, lags)
        if vector is None:
            continue
        squares = squared_distances(states, vector)
        nearest = np.argsort(squares, kind="stable")[: parameters["neighbours"]]
        inside = [state for state in nearest if squares[state] <= radius**2]
        failure[time] = not inside
        distance[time] = math.sqrt(squares.min()) / radius
        guesses = [
            futures[state] + sum((slopes[state] * (vector - states[state])).tolist())
            for state in inside or nearest[:1]
        ]
        if time + horizon < len(frames):
            error[time + horizon] = abs(frames[time + horizon, 0] - np.mean(guesses))
            allowance = float(squares.min()) + parameters["spacing"] ** 2
            misfit[time + horizon] = error[time + horizon] / allowance
    return {"error": error, "misfit": misfit, "failure": failure, "distance": distance}
