import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy
from flint import fmpz_poly

from sbml_regions.algebra import spread
from sbml_regions.algebra.polynomials import factors, ring
from sbml_regions.algebra.resultants import Eliminant
from sbml_regions.algebra.squarefree import squarefree_pieces
from sbml_regions.algebra.subresultants import regular_subchain
from tests.algebra.systems import a, b, random_polynomial, to_flint, to_sympy, x

SYMBOLS = [a, b, x]


def pair(seed, symbols=SYMBOLS):
    draw = random.Random(seed)
    # The initials vanish at small integers, where interpolation takes its values.
    first = random_polynomial(draw, symbols, 4, 40, 50) + a * (a - 1) * x**5
    second = random_polynomial(draw, symbols, 3, 40, 50) + (a + 1) * a * x**4
    return first, second


def same_factors(first, second):
    return sorted(map(str, factors(first))) == sorted(map(str, factors(second)))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("power", [1, 3])
def test_interpolation_agrees_with_flints_remainder_sequence(seed, power):
    first, second = (to_flint(p.subs(b, b**power), SYMBOLS) for p in pair(seed))
    assert same_factors(Eliminant(first, second, 2).compute(), first.resultant(second, 2))


def test_known_factors_are_left_out():
    first, second = pair(0)
    known = a - b
    polys = to_flint(first * known**2, SYMBOLS), to_flint(second, SYMBOLS)
    found = Eliminant(*polys, 2, [to_flint(known, SYMBOLS)]).compute()
    assert same_factors(found, to_flint(first, SYMBOLS).resultant(polys[1], 2))


def test_a_common_factor_gives_zero():
    first, second = (to_flint(p * (x - a), SYMBOLS) for p in pair(1))
    assert Eliminant(first, second, 2).compute().is_zero()


def test_workers_change_nothing(monkeypatch):
    monkeypatch.setattr(spread, "WORTHWHILE_SECONDS", 0)
    monkeypatch.setattr(spread, "TRIAL_SECONDS", 0)
    first, second = (to_flint(p, SYMBOLS) for p in pair(2))
    with ThreadPoolExecutor(2) as pool:
        shared = Eliminant(first, second, 2).compute(spread.Spread(pool, 2))
    assert shared == Eliminant(first, second, 2).compute()


@pytest.mark.parametrize(
    "polys",
    [
        (x**4 + a * x**2 + b * x + 1, 4 * x**3 + 2 * a * x + b),
        (x**3 + a, x**3 + b * x**2 + 2),
        ((x - a) * (x**2 + b), (x - a) * (x + 1)),
    ],
)
def test_subresultants_agree_with_sympy(polys):
    chain = regular_subchain(*(to_flint(p, SYMBOLS) for p in polys), 2)
    expected = sympy.subresultants(*polys, x)[1:]
    for found, wanted in zip(chain, expected, strict=True):
        assert not sympy.cancel(to_sympy(found, SYMBOLS) / wanted).has(x)


def test_a_defective_chain_still_ends_with_the_resultant():
    polys = x**6 + a * x**2 + 1, b * x**4 + x + 3
    last = regular_subchain(*(to_flint(p, SYMBOLS) for p in polys), 2)[-1]
    assert sympy.cancel(to_sympy(last, SYMBOLS) / sympy.resultant(*polys, x)) in (1, -1)


def test_squarefree_pieces_of_a_large_polynomial():
    draw = random.Random(3)
    small, large = (
        fmpz_poly([draw.getrandbits(bits) - 2 ** (bits - 1) for _ in range(size)] + [1])
        for size, bits in ((30, 2500), (70, 3000))
    )
    pieces = squarefree_pieces(-6 * small * large**2, spread.SERIAL)
    assert sorted(pieces, key=len) == [small, large]


def test_factors_with_large_coefficients_and_pickling():
    u, v = ring(2).gens()
    first, second = u + 2**70 * v + 3, u + 2**71 * v + 5
    found = pickle.loads(pickle.dumps(factors(first * second**2)))
    assert sorted(found, key=str) == sorted([first, second], key=str)
