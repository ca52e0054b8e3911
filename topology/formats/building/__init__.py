"""From what a reader found to a checked Network, with every default applied."""
