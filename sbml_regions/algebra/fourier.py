"""Evaluation and interpolation modulo a prime, at the multiples of a root of unity.

Either is one product of polynomials (Bluestein), since `ij = C(i+j, 2) - C(i, 2) - C(j, 2)`. The
coefficients may be polynomials themselves: these lie side by side, each in a slot of one width,
so that Python never touches their single numbers.
"""

import random
from collections.abc import Sequence
from itertools import accumulate, repeat
from operator import mul

from flint import fmpz, nmod, nmod_poly


class Axis:
    """`count` nodes on a random circle, for a prime that is 1 modulo `count`."""

    def __init__(self, count: int, prime: int, draw: random.Random) -> None:
        self.count, self._prime = count, prime
        self._radius = nmod(draw.randrange(1, prime), prime)
        self._turn = _root_of_unity(count, prime, draw)
        self._forward: _Transform | None = None
        self._backward: _Transform | None = None

    def evaluate(self, packed: nmod_poly, terms: int, width: int) -> list[nmod_poly]:
        """The values at the nodes. Every call must give the same `terms` and `width`."""
        slots = split(packed, terms, width)
        if terms * (270 + width) < 100 * width:  # measured: Horner's rule is then quicker
            nodes = accumulate(repeat(self._turn, self.count - 1), mul, initial=self._radius)
            return [_horner(slots, node) for node in nodes]
        if self._forward is None:
            before, after = _powers(self._radius, terms), [nmod(1, self._prime)] * self.count
            self._forward = _Transform(self._turn, before, after, width)
        return self._forward(slots)

    def interpolate(self, values: Sequence[nmod_poly | nmod], width: int) -> nmod_poly:
        """The packed polynomial with these values. Every call must give the same `width`."""
        if self._backward is None:
            before = [1 / nmod(self.count, self._prime)] * self.count
            after = _powers(1 / self._radius, self.count)
            self._backward = _Transform(1 / self._turn, before, after, width)
        return join(self._backward(values), width)


class _Transform:
    """From `a` to `after[i] * sum(a[j] * before[j] * turn**(i*j))`."""

    def __init__(self, turn: nmod, before: list[nmod], after: list[nmod], width: int) -> None:
        length = len(before) + len(after) - 1
        falling = _chirp(1 / turn, max(len(before), len(after)))
        self._before, self._after = list(map(mul, before, falling)), list(map(mul, after, falling))
        self._width = width
        self._rising = nmod_poly([], turn.modulus())
        for index, value in reversed(list(enumerate(_chirp(turn, length)))):
            self._rising[index * width] = value

    def __call__(self, slots: Sequence[nmod_poly | nmod]) -> list[nmod_poly]:
        width, count = self._width, len(self._after)
        skipped = (len(slots) - 1) * width
        packed = join(list(map(mul, slots, self._before))[::-1], width)
        product = packed.mul_low(self._rising, skipped + count * width).right_shift(skipped)
        return list(map(mul, split(product, count, width), self._after))


def split(packed: nmod_poly, count: int, width: int) -> list[nmod_poly]:
    """The slots, lowest first. Those of width 1 are plain numbers."""
    if width == 1:
        return packed.coeffs() + [nmod(0, packed.modulus())] * (count - len(packed))
    parts, size = [packed], width << (count - 1).bit_length()
    while size > width:
        size //= 2
        parts = [half for part in parts for half in (part.truncate(size), part.right_shift(size))]
        del parts[-(-count * width // size) :]
    return parts


def join(slots: Sequence[nmod_poly | nmod], width: int) -> nmod_poly:
    if width == 1:
        return nmod_poly(list(slots), slots[0].modulus())
    while len(slots) > 1:
        pairs = [slots[i] + slots[i + 1].left_shift(width) for i in range(0, len(slots) - 1, 2)]
        slots, width = [*pairs, *slots[2 * len(pairs) :]], 2 * width
    return slots[0]


def _horner(slots: Sequence[nmod_poly], node: nmod) -> nmod_poly:
    value = slots[-1]
    for slot in slots[-2::-1]:
        value = value * node + slot
    return value


def _powers(base: nmod, count: int) -> list[nmod]:
    return list(accumulate(repeat(base, count - 1), mul, initial=base**0))


def _chirp(base: nmod, count: int) -> list[nmod]:
    """`base**C(i, 2)` for each i below `count`."""
    return list(accumulate(_powers(base, count), mul, initial=base**0))[:count]


def _root_of_unity(order: int, prime: int, draw: random.Random) -> nmod:
    divisors = [order // int(factor) for factor, _ in fmpz(order).factor()]
    while True:
        root = nmod(draw.randrange(1, prime), prime) ** ((prime - 1) // order)
        if all(root**divisor != 1 for divisor in divisors):
            return root
