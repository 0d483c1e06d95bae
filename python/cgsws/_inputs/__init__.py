"""Containers, times and checks of what the caller passes."""
