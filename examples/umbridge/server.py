"""A cantilever as a UM-Bridge model. Usage: server.py [PORT]"""

import sys
from functools import partial

import umbridge  # type: ignore[import-untyped, unused-ignore]
from aiohttp import web

Vectors = list[list[float]]
Config = dict[str, float]


class Cantilever(umbridge.Model):  # type: ignore[misc]
    """The tip deflection from the load and the bending stiffness."""

    def get_input_sizes(self, config: Config) -> list[int]:
        return [2]

    def get_output_sizes(self, config: Config) -> list[int]:
        return [1]

    def supports_evaluate(self) -> bool:
        return True

    def __call__(self, parameters: Vectors, config: Config) -> Vectors:
        load, stiffness = parameters[0]
        return [[load * config["span"] ** 3 / (3 * stiffness)]]


def serve_locally(models: list[umbridge.Model], port: int) -> None:
    """umbridge would open the port to the whole network, and has no option for it."""
    web.run_app = partial(web.run_app, host="127.0.0.1")
    umbridge.serve_models(models, port)


if __name__ == "__main__":
    serve_locally(
        [Cantilever("cantilever")], int(sys.argv[1]) if sys.argv[1:] else 4242
    )
