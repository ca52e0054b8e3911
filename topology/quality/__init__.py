"""Signal quality from GNPy, which is an extra. Nothing that routes needs it."""
