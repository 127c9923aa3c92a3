"""Models with several vectors, gradients and faults. Runs beside the example's server.py."""

import math
import sys
import time

import umbridge
from server import serve_locally


class Sums(umbridge.Model):
    def get_input_sizes(self, config):
        return [1, 1]

    def get_output_sizes(self, config):
        return [1, 2]

    def supports_evaluate(self):
        return True

    def supports_gradient(self):
        return self.name == "with gradients"

    def __call__(self, parameters, config):
        [a], [b] = parameters
        if a > 1 and config.get("fault") == "raise":
            raise ValueError("diverged")
        if a > 1 and config.get("fault") == "nan":
            a = math.nan
        if config.get("fault") == "slow":
            time.sleep(5)
        return [[a - b], [7.0, a + 2 * b]]

    def gradient(self, out_wrt, in_wrt, parameters, sens, config):
        rows = [[[1, -1]], [[0, 0], [1, 2]]][out_wrt]
        return [sum(weight * row[in_wrt] for weight, row in zip(sens, rows))]


serve_locally([Sums("plain"), Sums("with gradients")], int(sys.argv[1]))
