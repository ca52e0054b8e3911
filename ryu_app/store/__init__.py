"""`interface.py` says what a store does, and `records.py` what it holds. There are two: SQLite, and etcd."""
