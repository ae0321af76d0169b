"""From the layers of a recipe to descriptors. `registry` lists the families."""
