"""The cantilever of examples/umbridge as a socket worker."""

from pfail_worker import serve

serve(lambda x: {"tip": x["P"] * 3.0**3 / (3 * x["EI"])})
