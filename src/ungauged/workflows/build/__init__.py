"""From a recipe to a stored region."""
