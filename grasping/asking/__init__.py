"""Turns a typed or spoken sentence into a request."""
