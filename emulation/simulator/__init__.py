"""Offline traffic: services arrive and leave at random, on the controller's routing and reservations."""
