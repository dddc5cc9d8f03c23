"""An integer polynomial from its monic images modulo primes.

Only the primitive part is rebuilt, so the number of primes follows the size of the answer and not
a bound on it. Its leading coefficient is the common denominator of the images: a short vector in a
lattice, which needs a quarter more digits than the answer has, where fractions need twice as many.
"""

import math
import random
from collections.abc import Sequence
from operator import mul

from flint import fmpz, fmpz_mat, fmpz_poly

WITNESSES = 4
MARGIN_BITS = 24
# The witnesses may share a small factor with the denominator by chance.
SMALL_FACTORS = math.lcm(*range(1, 24))


class Lifter:
    """Collects the images of one polynomial. Its result is very likely right, and needs a check."""

    def __init__(self, length: int, draw: random.Random) -> None:
        self._weights = [[draw.getrandbits(12) for _ in range(length)] for _ in range(WITNESSES)]
        self._primes: list[int] = []
        self._images: list[Sequence[int]] = []
        self._modulus = fmpz(1)
        self._witnesses = [fmpz(0)] * WITNESSES  # random sums of the coefficients
        self._next_attempt = 2
        self.result: fmpz_poly | None = None

    def add(self, image: Sequence[int], prime: int) -> None:
        if self.result is not None:
            return
        inverse = pow(int(self._modulus % prime), -1, prime)
        for index, weights in enumerate(self._weights):
            missing = sum(map(mul, weights, image)) - self._witnesses[index] % prime
            self._witnesses[index] += self._modulus * (missing * inverse % prime)
        self._modulus *= prime
        self._primes.append(prime)
        self._images.append(image)
        if len(self._primes) >= self._next_attempt:
            self._next_attempt += 1 + len(self._primes) // 12
            if denominator := self._denominator():
                self.result = self._combined(denominator * SMALL_FACTORS)

    def _denominator(self) -> fmpz | None:
        modulus, size = self._modulus, WITNESSES + 1
        multiples = [[modulus * (i == j) for j in range(size)] for i in range(1, size)]
        shortest = fmpz_mat([[1, *self._witnesses], *multiples]).lll().tolist()[0]
        # Any such lattice has a vector of about this size, so only a shorter one means anything.
        usual = modulus.bit_length() * WITNESSES // size
        is_short = max(entry.bit_length() for entry in shortest) < usual - MARGIN_BITS
        return abs(shortest[0]) if is_short else None

    def _combined(self, denominator: fmpz) -> fmpz_poly | None:
        modulus, half = self._modulus, self._modulus // 2
        cofactors = [(modulus // prime, prime) for prime in self._primes]
        basis = [c * (denominator * pow(int(c % p), -1, p) % p) for c, p in cofactors]
        residues = (fmpz_mat([basis]) * fmpz_mat(self._images)).entries()
        lifted = fmpz_poly([(residue + half) % modulus - half for residue in residues])
        if lifted.height_bits() > modulus.bit_length() - MARGIN_BITS:
            return None
        return lifted / lifted.content()
