"""The public names. Arguments are checked here, and the work is done below."""
