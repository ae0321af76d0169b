"""Users' files in, checked arrays and frames out."""
