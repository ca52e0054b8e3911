"""Finds fibres, and their silent failures, by sending frames along them."""
