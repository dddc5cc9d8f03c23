"""Sharing a loop among an executor's workers, once it proves long enough to be worth it."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

TRIAL_SECONDS = 0.02
WORTHWHILE_SECONDS = 0.15
BATCHES_PER_WORKER = 4


def _unreported(stage: str, done: int | None = None, total: int | None = None) -> None:
    return None


@dataclass(frozen=True)
class Spread:
    """Where loops run, and whom to tell how far the work is. Results never depend on it."""

    executor: Executor | None = None
    workers: int = 1
    report: Callable[..., None] = _unreported

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        results: list[Result] = []
        start = time.perf_counter()
        while len(results) < len(items):
            left = len(items) - len(results)
            spent = time.perf_counter() - start
            expected = spent * left / len(results) if results else 0
            if (
                self.executor
                and left > 1
                and spent > TRIAL_SECONDS
                and expected > WORTHWHILE_SECONDS
            ):
                return results + self._scatter(self.executor, function, items[len(results) :])
            results.append(function(items[len(results)]))
        return results

    def all(self, test: Callable[[Item], bool], items: Sequence[Item]) -> bool:
        """Whether slow tests all pass, stopping soon after one fails."""
        if self.executor is None:
            return all(map(test, items))
        futures = [self.executor.submit(_all, test, hand) for hand in self._dealt(items)]
        try:
            return all(future.result() for future in as_completed(futures))
        finally:
            for future in futures:
                future.cancel()

    def _dealt(self, items: Sequence[Item]) -> list[Sequence[Item]]:
        """Dealt like cards, since neighbouring items tend to cost alike."""
        count = min(len(items), self.workers * BATCHES_PER_WORKER)
        return [items[start::count] for start in range(count)]

    def _scatter(
        self, executor: Executor, function: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        futures = [executor.submit(_run, function, hand) for hand in self._dealt(items)]
        hands = [future.result() for future in futures]
        return [hands[i % len(hands)][i // len(hands)] for i in range(len(items))]


def _all(test: Callable[[Item], bool], items: Sequence[Item]) -> bool:
    return all(map(test, items))


def _run(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return [function(item) for item in items]


SERIAL = Spread()
