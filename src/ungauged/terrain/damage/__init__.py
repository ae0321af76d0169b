"""Finding and mending damage in a DEM: seams, lakes written as 0 m, and spikes.

The manual's *seam*, a long gap in the heights, is a *stripe* here, since the engine's seams are
where its tiles meet. The rules and their thresholds are our own.
"""
