"""The first response to a failure, and the repairs after it. `topology.recovery` is the policy."""
