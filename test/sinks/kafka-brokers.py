"""Three mock brokers from librdkafka, serving the topic "picks". Each SIGUSR1 moves some leaders."""
import itertools
import signal
from ctypes import CDLL, c_char_p, c_size_t, c_void_p, create_string_buffer

BROKERS, PARTITIONS, TOPIC = 3, 6, b"picks"

library = CDLL("librdkafka.so.1")


def call(name, returns, *arguments):
    function = getattr(library, f"rd_kafka_{name}")
    function.restype = returns
    return function(*arguments)


signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
owner = call("new", c_void_p, 0, None, create_string_buffer(256), c_size_t(256))
brokers = c_void_p(call("mock_cluster_new", c_void_p, c_void_p(owner), BROKERS))
call("mock_topic_create", None, brokers, TOPIC, PARTITIONS, BROKERS)
for turn in itertools.count():
    # Only half of them move, so that one broker takes a batch which another refuses.
    for partition in range(PARTITIONS):
        call("mock_partition_set_leader", None, brokers, TOPIC, partition, 1 + (partition + turn * (partition % 2)) % BROKERS)
    print(f"turn {turn}:", call("mock_cluster_bootstraps", c_char_p, brokers).decode(), flush=True)
    signal.sigwait([signal.SIGUSR1])
