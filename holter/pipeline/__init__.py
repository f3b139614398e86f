"""The one path from a source to a result."""
