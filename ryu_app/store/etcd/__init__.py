"""A store in etcd, which controllers share, and the election of the one that may write it."""
