"""Square-free pieces of a large polynomial in one variable.

A curve's discriminant is a small factor, from its tangents, times a large square, from its
crossings. FLINT finds the square by a gcd whose cost follows the size of the whole. It is quicker
to rebuild the small factor from its images modulo primes, and take the square root of the rest.
"""

import math
import random
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from flint import fmpz, fmpz_mat, fmpz_poly, nmod_poly
from flint.utils.flint_exceptions import DomainError

from sbml_regions.algebra.modular import random_prime
from sbml_regions.algebra.spread import Spread

LARGEST_PLAIN_BITS = 10**6
FIRST_PRIMES = 32


def squarefree_pieces(poly: fmpz_poly, spread: Spread) -> list[fmpz_poly]:
    """Square-free polynomials with the same roots, between them."""
    parts = [poly / poly.content()]
    if poly.degree() * poly.height_bits() > LARGEST_PLAIN_BITS:
        parts = _split_off_square(parts[0], spread)
    return [piece for part in parts for piece, _ in part.factor_squarefree()[1]]


def _split_off_square(poly: fmpz_poly, spread: Spread) -> list[fmpz_poly]:
    """The odd part and the root of the rest, checked by exact division; or else `[poly]`."""
    draw = random.Random(0)
    primes = [random_prime(draw)]
    images = [_odd_part(poly, primes[0])]
    size = len(images[0])
    while 2 * size < poly.degree() and 61 * len(primes) < 2 * poly.height_bits():
        more = [random_prime(draw) for _ in range(max(FIRST_PRIMES, len(primes) // 3))]
        primes += more
        images += spread.map(partial(_odd_part, poly), more)
        if any(len(image) != size for image in images):
            break
        if (odd := _lift(images, primes)) is not None:
            with suppress(DomainError):
                square = poly / odd
                return [odd, (square if square.leading_coefficient() > 0 else -square).sqrt()]
    return [poly]


def _odd_part(poly: fmpz_poly, prime: int) -> list[int]:
    """The monic product of the factors of odd multiplicity, modulo a prime."""
    pieces = nmod_poly(poly, prime).factor_squarefree()[1]
    odd = math.prod((piece for piece, power in pieces if power % 2), start=nmod_poly([1], prime))
    return [int(coefficient) for coefficient in odd.coeffs()]


def _lift(images: Sequence[list[int]], primes: Sequence[int]) -> fmpz_poly | None:
    """The primitive polynomial with these monic images; None if the primes are too few."""
    modulus = math.prod(primes)
    basis = [modulus // prime * pow(modulus // prime, -1, prime) for prime in primes]
    residues = (fmpz_mat([basis]) * fmpz_mat(list(images))).entries()
    bound, denominator = math.isqrt(modulus) >> 32, 1
    for residue in residues:
        # Rational reconstruction: Euclid's algorithm, stopped halfway.
        (above, old), (below, new) = (modulus, 0), (int(residue * denominator % modulus), 1)
        while below > bound:
            quotient = above // below
            (above, old), (below, new) = (below, new), (above % below, old - quotient * new)
        denominator *= abs(new)
        if denominator > bound:
            return None
    half = fmpz(modulus // 2)
    lifted = fmpz_poly([(residue * denominator + half) % modulus - half for residue in residues])
    return lifted / lifted.content()
