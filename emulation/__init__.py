"""Networks to try the controller on: a testbed with real packets, and a traffic simulator."""
