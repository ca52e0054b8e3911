"""Cut each fibre of a service's primary in turn, on real Open vSwitch, and print the outages."""

import twinlight

with twinlight.Testbed("nobel-us") as testbed:
    for fibre in testbed.client.compute("Seattle", "Princeton")["primary"]["fibres"]:
        service = testbed.client.create("Seattle", "Princeton")
        report = testbed.measure_outage(service, fibre)
        print(f"{fibre}: {report.longest_gap * 1000:.1f} ms, {report.lost} of {report.sent} frames lost")
        testbed.client.delete(service["name"])
        testbed.repair(fibre)
        testbed.wait_ready()
