"""Numbers as users write them: 0.1 is exactly 1/10."""

import numbers
import re
from decimal import Decimal
from fractions import Fraction

from sbml_regions.errors import QuestionError

Number = int | float | str | Fraction | Decimal

# The bounded exponent keeps 1e999999999 from filling the memory.
_NUMBER = re.compile(
    r"[+-]?(\d{1,400}/\d{1,400}|(\d{1,400}\.?\d{0,400}|\.\d{1,400})([eE][+-]?\d{1,3})?)", re.ASCII
)
_LARGEST = 10**300


def exact_number(value: object, what: str) -> Fraction:
    """The finite rational that `value` spells; `what` names it in the error."""
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        number = Fraction(int(value.numerator), int(value.denominator))
    else:
        text = str(value).strip()
        if not _NUMBER.fullmatch(text) or re.search(r"/0+$", text):
            raise QuestionError(
                f"{what} must be a finite number such as 3, 0.25 or 1e-6, not {text[:40]!r}."
            )
        number = Fraction(text)
    if number and not Fraction(1, _LARGEST) <= abs(number) <= _LARGEST:
        raise QuestionError(f"{what} must be 0 or between 1e-300 and 1e300 in size.")
    return number


def number_text(value: Fraction) -> str:
    """Short text that `exact_number` reads back unchanged."""
    text = repr(float(value)).removesuffix(".0")
    return text if Fraction(text) == value else str(value)
