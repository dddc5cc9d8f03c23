"""Interpolation at evenly spaced integers."""

from collections.abc import Callable, Sequence
from typing import Any

from flint import fmpz, fmpz_poly


class Interpolator:
    """Lagrange's formula on a product tree; at even spacing its weights are binomials.

    `make` builds a polynomial from coefficients: over the integers, or modulo a prime.
    """

    def __init__(self, nodes: range, make: Callable[[list[Any]], Any] = fmpz_poly) -> None:
        last = len(nodes) - 1
        self.make = make
        self.divisor = make([fmpz.fac_ui(last) * fmpz(nodes.step) ** last])
        self.weights = [fmpz((-1) ** last)]
        for index in range(last):
            self.weights.append(-self.weights[-1] * (last - index) // (index + 1))
        self.tree = [[make([-node, 1]) for node in nodes]]
        while len(level := self.tree[-1]) > 2:
            pairs = [level[i] * level[i + 1] for i in range(0, len(level) - 1, 2)]
            self.tree.append(pairs + level[2 * len(pairs) :])

    def __call__(self, values: Sequence[Any]) -> Any:
        sums = [self.make([v * w]) for v, w in zip(values, self.weights, strict=True)]
        for level in self.tree:
            pairs = [
                sums[i] * level[i + 1] + sums[i + 1] * level[i] for i in range(0, len(sums) - 1, 2)
            ]
            sums = pairs + sums[2 * len(pairs) :]
        return sums[0] // self.divisor
