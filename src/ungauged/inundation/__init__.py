"""How deep a flood is, and where: by height above nearest drainage (HAND) and Manning's equation.

HAND is the height of a cell above the river cell that it drains to (Rennó et al. 2008; Nobre et
al. 2011). Ground floods where its HAND is less than the river's stage. The steps are:

1. `stretches` cuts the rivers into lengths that have one bed and one slope.
2. `valleys` picks the river cell from which each cell's HAND is measured.
3. `sections` turns HAND into a rating curve, which gives the stage of a flow above the banks.
4. `spreading` floods the ground below the water level that is connected to the river.
5. `still_water` takes out the water that stands in hollows and lakes with no flood.

`calibration` repeats the third and fourth to fit Manning's n to an observed flood.
"""
