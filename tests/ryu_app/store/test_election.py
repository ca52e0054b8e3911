"""Elections on a real etcd, with no controller above them."""

import json
import time
from contextlib import ExitStack, closing

import pytest

from ryu_app.store.etcd.election import Deposed, Elected, Election, Followed
from ryu_app.store.etcd.location import Location
from ryu_app.store.etcd.store import EtcdStore
from tests.end_to_end.lab import until
from tests.etcd import etcdctl
from tests.proxies import Proxies
from topology.errors import Conflict, Unavailable


class Candidate:
    """`records` is what it has been told of the store."""

    def __init__(self, url, name, history=0):
        self.records, self.news = {}, []
        self.election = Election(Location.of(url), name, takeover_after=0.6, history=history)
        self.election.start(lambda: None)
        self.election.loop_ran_at = float("inf")

    def hear(self):
        while self.election.news:
            self.news.append(news := self.election.news.popleft())
            if isinstance(news, Followed):
                self.records = {key: record for key, record in (self.records | news.batch).items() if record}
        return self

    def next(self, kind):
        until(lambda: any(isinstance(news, kind) for news in self.hear().news))
        found = next(news for news in self.news if isinstance(news, kind))
        del self.news[: self.news.index(found) + 1]
        return found


@pytest.fixture
def stand():
    with ExitStack() as stack:

        def stand(*given, **keys):
            stack.callback((candidate := Candidate(*given, **keys)).election.stop)
            return candidate

        yield stand


@pytest.fixture
def proxies():
    with closing(Proxies()) as proxies:
        yield proxies


@pytest.fixture
def by_proxy(etcd, etcd_url, proxies):
    [member] = etcd.members
    return etcd_url.replace(member.address, proxies.add(member.address, lambda _: ["proxied"]))


def revision(etcd):
    return json.loads(etcdctl(etcd, "get", "anything", "--write-out=json"))["header"]["revision"]


def test_of_several_one_is_elected_and_each_that_stops_hands_all_that_it_wrote_to_the_next(stand, etcd_url):
    candidates, generations = [stand(etcd_url, f"c{number}") for number in range(4)], []
    while candidates:
        until(lambda: any(isinstance(news, Elected) for each in candidates for news in each.hear().news))
        [leader] = [each for each in candidates if any(isinstance(news, Elected) for news in each.news)]
        elected = leader.next(Elected)
        assert len(leader.records) == 200 * len(generations)
        generations.append(elected.generation)
        elected.store.write({("service", f"{elected.generation}-{n}"): {"n": n} for n in range(200)})
        candidates.remove(leader)
        leader.election.stop()
    assert generations == sorted(set(generations))


def test_a_leader_that_is_cut_off_is_replaced_and_its_delayed_write_never_lands(
    stand, etcd_url, by_proxy, proxies
):
    old = stand(by_proxy, "old")
    store = old.next(Elected).store
    new = stand(etcd_url, "new")
    assert new.next(Followed).leader.rpc == "old"
    proxies.isolate("proxied")
    successor = new.next(Elected).store
    with pytest.raises(Unavailable, match="no quorum within reach"):
        store.write({("service", "late"): {"a": 1}})
    assert "does not answer in time" in old.election.trouble
    proxies.rejoin("proxied")
    old.next(Deposed)
    assert old.next(Followed).leader.rpc == "new" and successor.read() == {}


def test_a_leader_whose_loop_is_stuck_is_replaced(stand, etcd_url):
    old = stand(etcd_url, "old")
    generation = old.next(Elected).generation
    old.election.loop_ran_at = time.monotonic() - 60
    assert stand(etcd_url, "new").next(Elected).generation > generation


def test_a_standby_whose_watch_was_compacted_reads_the_store_afresh(stand, etcd, etcd_url, by_proxy, proxies):
    leader = stand(etcd_url, "leader")
    store = leader.next(Elected).store
    store.write({("service", "gone"): {"a": 1}, ("service", "changed"): {"a": 1}})
    standby = stand(by_proxy, "standby")
    until(lambda: len(standby.hear().records) == 2)
    proxies.isolate("proxied")
    # By then it has given up its watch, so the changes are not merely held back.
    until(lambda: standby.election.trouble)
    started = revision(etcd)
    until(lambda: revision(etcd) > started + 10)
    store.write({("service", "gone"): None, ("service", "changed"): {"a": 2}, ("service", "new"): {"a": 3}})
    store.write({})
    etcdctl(etcd, "compact", str(revision(etcd)))
    proxies.rejoin("proxied")
    until(lambda: standby.hear().records == store.read() and not standby.election.trouble)
    assert not any(isinstance(news, Elected | Deposed) for news in standby.news + leader.hear().news)


def test_the_leader_keeps_heartbeats_from_piling_up(stand, etcd, etcd_url):
    stand(etcd_url, "leader", history=0.2).next(Elected)
    then = revision(etcd)

    def is_compacted():
        try:
            etcdctl(etcd, "get", "anything", f"--rev={then}")
        except Exception as error:
            return "compacted" in error.stderr
        return False

    until(is_compacted)


def test_no_other_writer_gets_a_store_that_a_controller_is_using(stand, etcd_url):
    store = stand(etcd_url, "leader").next(Elected).store
    with pytest.raises(Conflict, match="a controller is using the store"):
        EtcdStore.open(Location.of(etcd_url))
    store.write({})
