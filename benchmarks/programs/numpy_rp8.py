"""Blocked Monte Carlo on rp8 in NumPy. Prints its CPU seconds. Usage: numpy_rp8.py SAMPLES"""

import sys
import time

import numpy as np

BLOCK = 20_000  # small enough to stay in the processor's cache

means = np.array([120.0, 120.0, 120.0, 120.0, 50.0, 40.0])
stds = np.array([12.0, 12.0, 12.0, 12.0, 10.0, 8.0])
log_std = np.sqrt(np.log1p((stds / means) ** 2))[:, None]
log_mean = np.log(means)[:, None] - log_std**2 / 2
weights = np.array([1.0, 2.0, 2.0, 1.0, -5.0, -5.0])

random = np.random.default_rng(1)
x = np.empty((6, BLOCK))
failures = 0
start = time.process_time()
for _ in range(int(sys.argv[1]) // BLOCK):
    random.standard_normal(out=x)
    x *= log_std
    x += log_mean
    failures += int(np.count_nonzero(weights @ np.exp(x, out=x) <= 0))
print(time.process_time() - start, failures)
