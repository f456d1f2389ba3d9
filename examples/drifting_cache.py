#!/usr/bin/env python3
"""An ordinary LRU cache whose values grow as time passes. It knows nothing of Petal.

Popular keys stay cached with their old, small values. Those lie scattered through the heap, and
the holes between them are too small for the new values: the cache keeps to its budget, and the
process does not.
"""

import itertools
import os
import random
from collections import OrderedDict

MIB = 1 << 20
BUDGET_BYTES = 64 * MIB
TYPICAL_SIZES = [750, 2000, 6000, 20000]  # one after another
TURNOVERS = 2  # budgets' worth of new values at each size
POPULAR_KEYS = 10_000
POPULAR_SHARE = 0.1  # of new keys, each of which takes the place of an old favourite
BYTES_STORED_PER_READ = 750


class Cache:
    def __init__(self) -> None:
        self.values: OrderedDict[int, bytes] = OrderedDict()
        self.held_bytes = 0

    def touch(self, key: int) -> None:
        if key in self.values:
            self.values.move_to_end(key)

    def store(self, key: int, value: bytes) -> None:
        self.values[key] = value
        self.held_bytes += len(value)
        while self.held_bytes > BUDGET_BYTES:
            self.held_bytes -= len(self.values.popitem(last=False)[1])


def main() -> None:
    chance = random.Random(1)
    cache = Cache()
    keys = itertools.count()
    popular = [0] * POPULAR_KEYS
    for typical in TYPICAL_SIZES:
        for key in itertools.islice(keys, TURNOVERS * BUDGET_BYTES // typical):
            cache.store(key, b"x" * int(typical * chance.uniform(0.75, 1.25)))
            if chance.random() < POPULAR_SHARE:
                popular[chance.randrange(POPULAR_KEYS)] = key
            for wanted in chance.choices(popular, k=typical // BYTES_STORED_PER_READ):
                cache.touch(wanted)
        print(f"values of about {typical:>6,} bytes: {len(cache.values):>6,} cached", flush=True)
    os._exit(0)  # as a server is stopped: with its cache still full


if __name__ == "__main__":
    main()
