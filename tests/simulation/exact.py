"""Small models whose stationary distributions are known without the code under test."""

import numpy as np

POISSON = "=> A; k\nA => ; A\nk = 10; A = 0"
REVERSIBLE = "A -> B; A - B\nA = 10; B = 10"
DIMERISATION = "=> A; k\n2 A => ; c*A*A\nk = 2; c = 1; A = 0"


def master_equation(reactions, size=80):
    """Mean and variance of one species, from (step, propensity) pairs, by a direct solve."""
    generator = np.zeros((size, size))
    for count in range(size):
        for step, propensity in reactions:
            if 0 <= count + step < size:
                generator[count + step, count] += propensity(count)
                generator[count, count] -= propensity(count)
    generator[-1] = 1
    chances = np.linalg.solve(generator, np.eye(size)[-1])
    counts = np.arange(size)
    mean = chances @ counts
    return mean, chances @ (counts - mean) ** 2


def dimerisation(k=2, c=1):
    return master_equation([(1, lambda n: k), (-2, lambda n: c * n * (n - 1))])
