"""What the algorithms are made of: a request in numbers and masks, and the searches on it."""
