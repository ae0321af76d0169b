"""Design hydrographs, and peaks from rain, by the methods of the US NRCS."""
