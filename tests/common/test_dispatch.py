"""The dispatcher on engines that are only dictionaries, so that what travels can be counted."""

from collections import Counter, OrderedDict, defaultdict
from concurrent.futures import Future

import cloudpickle
import numpy as np
import pytest
from hypothesis import given, strategies as st

from riskkit.common import dispatch


class Channel:
    """At each of the ``events``, counted in tasks sent, an engine dies and another joins, or it loses what it kept."""

    def __init__(self, events=()):
        self.alive, self.events, self.tasks = [0, 1], dict(events), 0
        self.kept, self.received = defaultdict(OrderedDict), Counter()

    def engines(self):
        return list(self.alive)

    def send(self, engine, task):
        self.tasks, reply = self.tasks + 1, Future()
        self.received[engine] += len(task)
        if self.events.get(self.tasks) == "dies":
            self.alive = [max(self.alive) + 1 if each == engine else each for each in self.alive]
        elif self.tasks in self.events:
            self.kept[engine].clear()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(dispatch, "_kept", self.kept[engine])
            try:
                if engine not in self.alive:
                    raise dispatch.EngineLostError
                reply.set_result(cloudpickle.loads(task)())
            except Exception as error:
                reply.set_exception(error)
        return reply

    def outcome(self, reply):
        return reply.result()


DATA = np.arange(50_000.0)


@given(st.dictionaries(st.integers(1, 60), st.sampled_from(["dies", "forgets"]), max_size=2))
def test_shared_data_travels_once_to_each_engine_and_again_only_to_one_that_lacks_it(events):
    channel = Channel(events)
    assert list(dispatch.dispatch(channel, DATA.__getitem__, range(60))) == list(range(60))
    assert sum(channel.received.values()) // DATA.nbytes <= 2 + 2 * len(events)
    assert not any(channel.kept[engine] for engine in channel.alive)


def test_an_exception_comes_after_the_results_before_it():
    outcomes = dispatch.dispatch(Channel(), lambda number: 1 / number, [1, 2, 0, 4])
    assert [next(outcomes), next(outcomes)] == [1, 0.5]
    with pytest.raises(ZeroDivisionError):
        next(outcomes)
