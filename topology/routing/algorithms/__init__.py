"""One file for each algorithm: a function from a `Problem` to an `Outcome`. `router.py` lists them."""
