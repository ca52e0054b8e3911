"""Text, numbers, tables and documents, read within the limits. Nothing here knows what a network is."""
