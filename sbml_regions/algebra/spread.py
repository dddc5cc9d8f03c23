"""Sharing a loop among an executor's workers, once it proves long enough to be worth it."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future, as_completed
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

TRIAL_SECONDS = 0.02
WORTHWHILE_SECONDS = 0.15
BATCHES_PER_WORKER = 4
BATCH_SECONDS = 0.06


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

    def stream(
        self, function: Callable[[Item], Result], items: Iterator[Item]
    ) -> Generator[Result, None, None]:
        """The results in order, for a loop that ends when it has had enough. Close it then."""
        start = time.perf_counter()
        for done, item in enumerate(items, 1):
            yield function(item)
            spent = time.perf_counter() - start
            if self.executor and spent > WORTHWHILE_SECONDS:
                size = 1 + int(BATCH_SECONDS * done / spent)
                batches = iter(lambda: list(islice(items, size)), [])  # noqa: B023
                yield from self._ahead(self.executor, function, batches)

    def _ahead(
        self, executor: Executor, function: Callable[[Item], Result], batches: Iterator[list[Item]]
    ) -> Iterator[Result]:
        futures: deque[Future[list[Result]]] = deque()
        try:
            while True:
                wanted = islice(batches, 2 * self.workers - len(futures))
                futures += (executor.submit(_run, function, batch) for batch in wanted)
                if not futures:
                    return
                yield from futures.popleft().result()
        finally:
            for future in futures:
                future.cancel()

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
