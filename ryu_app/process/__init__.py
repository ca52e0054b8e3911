"""The running program: its settings, its start-up, the loop and the routing workers."""
