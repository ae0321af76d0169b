"""Results out to users' files."""
