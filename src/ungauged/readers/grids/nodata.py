"""The numbers that grids use for no data, often without a tag that says so.

Which of them count depends on the layer: 255 is a possible rainfall, and -99 a possible height.
"""

HUGE = 1e30
"""A float of greater size is no data in any grid. The lowest float32, -3.4e38, is the usual one."""

LOW_MARKS = (-9999, -32768, -32767, -(2**31))
"""No data among flow directions, whatever their convention."""
HIGH_MARKS = (9999, 32767, 65535, 99999, 2**31 - 1, 2**32 - 1)
"""No data in a DEM, if they unpack to a height above all land."""
MARK_AMONG_HEIGHTS = -99.9
"""No data in a DEM, though some land does lie so low."""

# For layers of measured values, such as rain:
SURE_MARKS = (MARK_AMONG_HEIGHTS, -99.99, -999.9, -9999.9)
"""Always no data."""
LIKELY_MARKS = (*LOW_MARKS, -999, 32767, 65535)
"""No data, unless they unpack to a value that is known to be possible."""
DOUBTFUL_MARKS = (-99, 0, 255, 9999)
"""No data only if they unpack to a value that is known to be impossible."""
