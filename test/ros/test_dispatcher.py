"""The dispatcher and the loop around it, on real DDS."""

import threading
import time

import pytest
from support.running import wait_until

FOR_EVER = 301.0  # just past pytest's time-out, which takes effect only when rcl's wait ends


@pytest.fixture
def node(domain):
    from distopt_ros.ros.nodes.polled_node import PolledNode, context

    with context():
        node = PolledNode("node", "")
        yield node
        node.destroy_node()


@pytest.fixture
def dispatch(node):
    from distopt_ros.ros.nodes.dispatcher import Dispatcher

    dispatcher = Dispatcher(node.context)
    return lambda timeout: dispatcher.dispatch([node], timeout)


def test_a_backlog_on_one_topic_holds_up_neither_another_nor_the_caller(node, dispatch):
    from std_msgs.msg import String

    assert not dispatch(-1.0)  # so the topics are opened after the wait set is made
    heard = []
    for topic, count in (("flood", 5), ("stop", 1)):
        node.create_subscription(String, topic, lambda message: heard.append(message.data), 5)
        publisher = node.create_publisher(String, topic, 5)
        wait_until(publisher.get_subscription_count, "discovery")
        for number in range(count):
            publisher.publish(String(data=f"{topic} {number}"))
        assert publisher.wait_for_all_acked()
    assert dispatch(FOR_EVER) and heard == ["flood 0", "stop 0"]
    while dispatch(0):
        pass
    assert heard[2:] == [f"flood {number}" for number in range(1, 5)]


def test_the_parameter_services_answer_and_a_client_gets_the_answer(node, dispatch):
    from rcl_interfaces.srv import GetParameters

    node.setting("speed", 0.25, "A parameter.")
    client = node.create_client(GetParameters, "/node/get_parameters")
    client.wait_for_service()
    cancelled, future = (client.call_async(GetParameters.Request(names=["speed"])) for _ in "ab")
    client.remove_pending_request(cancelled)
    while not future.done():
        dispatch(FOR_EVER)
    assert future.result().values[0].double_value == 0.25 and not cancelled.done()


def test_another_thread_ends_the_wait_with_a_guard_condition(node, dispatch):
    threads = []
    guard = node.create_guard_condition(lambda: threads.append(threading.current_thread()))
    threading.Thread(target=guard.trigger).start()
    assert dispatch(FOR_EVER) and not dispatch(0)
    assert threads == [threading.current_thread()]


def test_a_timer_is_refused_as_it_would_never_fire(node, dispatch):
    node.create_timer(1.0, lambda: None)
    with pytest.raises(NotImplementedError, match="timers"):
        dispatch(0)


@pytest.mark.parametrize("asks_for", [0.01, FOR_EVER])
def test_a_node_that_hears_nothing_is_polled_when_it_asks_or_after_the_longest_wait(
    node, asks_for, monkeypatch
):
    from distopt_ros.ros.nodes import polled_node

    if asks_for < polled_node.LONGEST_WAIT:
        monkeypatch.setattr(polled_node, "LONGEST_WAIT", FOR_EVER)
    polls = []

    def poll(now):
        polls.append(now)
        return now + (asks_for if len(polls) < 4 else 0)

    node.poll, began = poll, time.monotonic()
    polled_node.spin([node], lambda: len(polls) >= 4)
    assert polls[3] - began >= 3 * min(asks_for, polled_node.LONGEST_WAIT)


def test_on_an_untried_rclpy_its_own_executor_serves_the_nodes(node, monkeypatch):
    from distopt_ros.ros.nodes import dispatcher

    monkeypatch.setattr(dispatcher, "TRIED", ())
    dispatch, ticks = dispatcher.dispatcher_for([node]), []
    node.create_timer(0.01, lambda: ticks.append(1))  # which only an executor serves
    while not ticks:
        dispatch(FOR_EVER)
