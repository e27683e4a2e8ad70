"""Scenarios: their keys, their files, and those that are built in."""
