"""Images of polynomials modulo a word-sized prime, for quick probabilistic looks."""

import random
from collections.abc import Mapping

from flint import fmpz, nmod_mpoly, nmod_mpoly_ctx, nmod_poly

from sbml_regions.algebra.polynomials import Poly, dense


def random_prime(draw: random.Random) -> int:
    prime = draw.randrange(2**61, 2**62)
    while not fmpz(prime).is_prime():
        prime += 1
    return prime


def image(poly: Poly, prime: int) -> nmod_mpoly:
    field = nmod_mpoly_ctx.get(("x", poly.context().nvars()), modulus=prime)
    return field.from_dict({powers: int(c % prime) for powers, c in poly.terms()})


def along(poly: nmod_mpoly, variable: int, point: Mapping[int, int]) -> nmod_poly:
    """The polynomial on the line through `point` in the direction of `variable`."""
    line = poly.subs({other: value for other, value in point.items() if other != variable})
    return nmod_poly(dense(line, variable), poly.context().modulus())
