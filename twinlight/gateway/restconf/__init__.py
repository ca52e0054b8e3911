"""RESTCONF (RFC 8040) in JSON, whatever the model."""
