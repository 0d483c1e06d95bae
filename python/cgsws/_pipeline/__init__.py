"""Hands rows of numbers to the core, and reads what it found."""
