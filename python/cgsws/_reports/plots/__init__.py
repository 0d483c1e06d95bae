"""Pictures of a posterior."""
