"""The `twinlight` command."""
