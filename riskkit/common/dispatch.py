"""Handing chunks of work to engines, so that the data they share travels once to each engine."""

import heapq
import uuid
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import suppress
from functools import partial
from typing import Any, Protocol

import cloudpickle

from riskkit.errors import ClusterError

_ATTEMPTS = 3
_SMALL_BYTES = 20_000
"""A function up to this size goes with each chunk, which is cheaper than two more messages to each engine."""
_AHEAD = 4
"""For each engine, the chunks that may be sent or done beyond the one awaited. An interruption wastes no more."""
_MOST_KEPT = 8
_kept: OrderedDict[str, bytes] = OrderedDict()
"""On an engine, the latest shared functions. There is a most, since a client that is killed never withdraws its own."""


class EngineLostError(Exception):
    """The engine died before it answered."""


class _NotKeptError(Exception):
    """The engine no longer has the shared function."""


class Channel(Protocol):
    """What the dispatcher needs of a cluster. An engine runs its tasks in the order in which they were sent."""

    def engines(self) -> list[int]:
        """The engines that are alive now. If there is none, or the cluster is closed, this raises."""

    def send(self, engine: int, task: bytes) -> futures.Future[Any]:
        """Have an engine call a pickled function of no arguments."""

    def outcome(self, reply: futures.Future[Any]) -> Any:
        """What a finished task returned. Its own exception is raised, or ``EngineLostError``."""

    def check(self) -> None:
        """Raise if the cluster has stopped answering."""


def dispatch(channel: Channel, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    """Yield ``function(item)`` for each item in order. An exception is raised in its turn, as without engines."""
    queue = _Queue(channel, shared := _Shared(channel, function), items)
    try:
        for awaited in range(len(items)):
            queue.fill(awaited)
            while awaited not in queue.done:
                queue.collect()
                queue.fill(awaited)
            yield queue.done.pop(awaited).result()
    finally:
        shared.withdraw()


class _Queue:
    """The chunks, by number: those not yet sent, those on an engine, and those that are ``done``."""

    def __init__(self, channel: Channel, shared: "_Shared", items: Sequence[Any]) -> None:
        self._channel, self._shared, self._items = channel, shared, list(items)
        self._unsent, self._deaths = list(range(len(items))), Counter[int]()
        self._sent: dict[futures.Future[Any], tuple[int, int]] = {}
        self.done: dict[int, futures.Future[Any]] = {}

    def fill(self, awaited: int) -> None:
        """Give chunks to the least busy engines.

        While many are left an engine holds a second, so that it never waits for the next. Near the end it does not, so
        that no chunk waits behind a slow one.
        """
        engines, load = self._channel.engines(), Counter(engine for _, engine in self._sent.values())
        while self._unsent and self._unsent[0] <= awaited + _AHEAD * len(engines):
            engine = min(engines, key=load.__getitem__)
            if load[engine] >= (2 if len(self._unsent) > 2 * len(engines) else 1):
                return
            number, load[engine] = heapq.heappop(self._unsent), load[engine] + 1
            self._sent[self._shared.call(engine, self._items[number])] = number, engine

    def collect(self) -> None:
        """Wait a while for answers. A chunk goes back in the queue if its engine died, or had lost the function."""
        if not (replies := futures.wait(self._sent, 2, futures.FIRST_COMPLETED).done):
            self._channel.check()
        for reply in replies:
            (number, engine), outcome = self._sent.pop(reply), futures.Future[Any]()
            try:
                outcome.set_result(self._channel.outcome(reply))
            except (EngineLostError, _NotKeptError) as error:
                self._shared.holders.discard(engine)
                self._deaths[number] += isinstance(error, EngineLostError)
                if self._deaths[number] < _ATTEMPTS:
                    heapq.heappush(self._unsent, number)
                    continue
                cause = f"An engine died on the same chunk of work {_ATTEMPTS} times. It may be out of memory."
                raise ClusterError(cause) from None
            except Exception as error:
                outcome.set_exception(error)
            self.done[number] = outcome


class _Shared:
    """A function with its data, pickled once, and the engines that hold it."""

    def __init__(self, channel: Channel, function: Callable[[Any], Any]) -> None:
        self._channel, self._key, self.holders = channel, uuid.uuid4().hex, set[int]()
        pickled = cloudpickle.dumps(function)
        self._inline = pickled if len(pickled) <= _SMALL_BYTES else None
        self._delivery = cloudpickle.dumps(partial(_keep, self._key, pickled))

    def call(self, engine: int, item: Any) -> futures.Future[Any]:
        if self._inline is None and engine not in self.holders:
            self._channel.send(engine, self._delivery)
            self.holders.add(engine)
        return self._channel.send(engine, cloudpickle.dumps(partial(_call, self._key, self._inline, item)))

    def withdraw(self) -> None:
        with suppress(ClusterError):  # the engines may be gone, and their copies with them
            for engine in self.holders.intersection(self._channel.engines() if self.holders else ()):
                self._channel.send(engine, cloudpickle.dumps(partial(_forget, self._key)))


def _keep(key: str, pickled: bytes) -> None:
    _kept[key] = pickled
    while len(_kept) > _MOST_KEPT:
        _kept.popitem(last=False)


def _forget(key: str) -> None:
    _kept.pop(key, None)


def _call(key: str, pickled: bytes | None, item: Any) -> Any:
    """Each chunk unpickles the function afresh, so that none can depend on which ran before it."""
    if pickled is None:
        if key not in _kept:
            raise _NotKeptError
        _kept.move_to_end(key)
    return cloudpickle.loads(pickled or _kept[key])(item)
