"""Routes many demands together. docs/planning.md is the guide."""
