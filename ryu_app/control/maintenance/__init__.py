"""Re-optimising, draining and auditing, while all else goes on."""
