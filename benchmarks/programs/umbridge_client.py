"""Prints the seconds that UM-Bridge's own client takes. Usage: umbridge_client.py PORT CALLS"""

import sys
import time

import umbridge  # type: ignore[import-untyped, unused-ignore]

model = umbridge.HTTPModel(f"http://127.0.0.1:{sys.argv[1]}", "cantilever")
start = time.perf_counter()
for call in range(int(sys.argv[2])):
    model([[2000.0 + call, 1.2e6]], {"span": 3.0})
print(time.perf_counter() - start)
