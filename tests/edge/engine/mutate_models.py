"""Mutates a model, repairs its checksum, and runs each mutant that loads. Prints how many did."""

import copy
import random
import sys
from pathlib import Path

import numpy as np

from phasewatch.reports.accounts import describe_model, model_lines
from phasewatch_edge import InputError, Monitor, load_model
from phasewatch_edge.engine import model_file

ODD_VALUES = [0, 1, -1, 2, 3, 16, 255, 9999, 65536, 2**31, 2**63 - 1, 0.5, 1e-9, 1e-300, 1e29]
ODD_VALUES += [1e308, float("nan"), float("inf"), True, None, "", "u1", b"", [], [0], {}]


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list) and key != "training":
            yield from places(node[key])


def mutate(content, rng):
    node, key = rng.choice(list(places(content)))
    value, chance = node[key], rng.random()
    if isinstance(value, bytes) and value and chance < 0.7:
        changed = bytearray(value)
        for _ in range(rng.choice([1, 1, 20])):
            changed[rng.randrange(len(changed))] = rng.choice([0, 127, 255, rng.randrange(256)])
        node[key] = bytes(changed)
    elif isinstance(value, bytes | list) and chance < 0.9:
        node[key] = rng.choice([value[: len(value) // 2], value * 2, value[::-1], value[:-1]])
    elif isinstance(value, int | float) and chance < 0.4:
        node[key] = rng.choice([value + 1, value - 1, value * 2, -value]) % 2**62
    elif chance > 0.97:
        del node[key]
    else:
        node[key] = copy.deepcopy(rng.choice(ODD_VALUES))


def main(path, count):
    original, rng, loaded = load_model(path).content, random.Random(0), 0
    noise = np.random.default_rng(0)
    samples = np.concatenate([noise.normal(size=1500), np.zeros(300), [np.nan] * 80, [1e29, -1e29]])
    samples = np.concatenate([samples, np.sin(np.arange(700) / 9)])
    mutant = Path(path).with_name("mutant.msgpack")
    for _ in range(count):
        content = copy.deepcopy(original)
        for _ in range(rng.choice([1, 1, 2])):
            mutate(content, rng)
        mutant.write_bytes(model_file.encode(content))
        try:
            model = load_model(mutant)
        except InputError as error:
            if "\n" in str(error):
                raise
            continue
        list(model_lines(describe_model(model)))
        Monitor(model).push(np.tile(samples[:, None], len(model.signal.channels)))
        loaded += 1
    print(loaded)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
