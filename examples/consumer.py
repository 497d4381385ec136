"""Prints each event of a source. Usage: python3 consumer.py REDIS_URL SOURCE GROUP

Needs the `redis` package. Run one copy for each group, so that events stay in order.
"""
import json
import sys

import redis

url, source, group = sys.argv[1:]
# The socket must wait longer than a read blocks.
client = redis.Redis.from_url(url, decode_responses=True, socket_timeout=30)
stream = f"pickpace:{{{source}}}:records"


def handle(op, key, record):
    print(json.dumps({"op": op, "key": key, "data": record}), flush=True)


def read(start):
    reply = client.xreadgroup(group, "reader", {stream: start}, count=100, block=5000)
    return reply[0][1] if reply else []


try:
    client.xgroup_create(stream, group, id="0", mkstream=True)
except redis.ResponseError as error:
    if not str(error).startswith("BUSYGROUP"):
        raise

while True:
    # First what an earlier run read and did not acknowledge, and then what is new.
    for entry_id, fields in read("0") or read(">"):
        if fields:
            handle(fields["op"], fields["key"], json.loads(fields["data"]))
        client.xack(stream, group, entry_id)
