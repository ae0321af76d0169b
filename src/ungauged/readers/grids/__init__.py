"""Rasters and NetCDF files: DEMs, climate and classes of land."""
