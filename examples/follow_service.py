"""Order a protected service from a running controller, follow it until it fails over, and delete it.

python examples/follow_service.py Seattle Princeton [HOST:PORT]
"""

import sys

import twinlight

source, target, *address = sys.argv[1:]
with twinlight.Client(*address) as client:
    client.wait_ready()
    with client.subscribe() as events:
        service = client.create(source, target)
        print("on", " > ".join(service["primary"]["nodes"]), flush=True)
        for event in events:
            if event.get("name") == service["name"] and event.get("reason") == "failover":
                moved = event["service"]
                print("now on", " > ".join(moved[moved["active"]]["nodes"]))
                break
    client.delete(service["name"])
