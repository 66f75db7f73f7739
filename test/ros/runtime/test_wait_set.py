import rclpy
from rclpy.duration import Duration

from stppu_exec.msg import Event
from stppu_exec.ros.runtime.wait_set import SubscriptionWaitSet


def test_subscriptions_take_turns_in_their_order_and_a_wake_is_not_lost(world):
    node, heard = rclpy.create_node("waiting", context=world.context), []
    topics = ("first", "second")
    subscriptions = [
        node.create_subscription(Event, topic, lambda event: heard.append(event.name), 10)
        for topic in topics
    ]
    wait_set = SubscriptionWaitSet(node, subscriptions)
    for topic in reversed(topics):
        publisher = node.create_publisher(Event, topic, 10)
        world.probe.until(publisher.get_subscription_count)
        for number in (1, 2):
            publisher.publish(Event(name=f"{topic} {number}"))
        assert publisher.wait_for_all_acked(Duration(seconds=60))
    for callback in (*wait_set.wait(), *wait_set.wait()):
        callback()
    wait_set.wake()
    assert (heard, [*wait_set.wait()]) == (["first 1", "second 1", "first 2", "second 2"], [])
    wait_set.close()
    node.destroy_node()
