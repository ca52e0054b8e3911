"""What the switches are told: rules, their installation, and probes."""
