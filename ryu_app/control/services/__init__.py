"""Who holds what, and creating, deleting, switching and moving services."""
