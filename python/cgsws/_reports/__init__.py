"""A result as text, as pictures and for ArviZ."""
