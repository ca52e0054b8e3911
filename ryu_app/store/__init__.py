"""`interface.py` says what a store does, `records.py` what it holds, and `sqlite.py` is the one on disk."""
