"""Where a job's tasks run, and whether they fit."""
