# How each program codes flow directions. `codes` run clockwise from east.
# An outlet is land from which nothing flows on; `nodata` values need no tag in the file.
esri:
  also: [hydrosheds, merit, arcgis, pysheds]
  codes: [1, 2, 4, 8, 16, 32, 64, 128]
  outlets: [0, -1, -2, 255]
  nodata: [247, -9]
whitebox:
  codes: [2, 4, 8, 16, 32, 64, 128, 1]
  outlets: [0]
taudem:
  codes: [1, 8, 7, 6, 5, 4, 3, 2]
  outlets: [0]
grass:
  codes: [8, 7, 6, 5, 4, 3, 2, 1]
  outlets: [0, -1, -2, -3, -4, -5, -6, -7, -8]
pcraster:
  also: [ldd]
  codes: [6, 3, 2, 1, 4, 7, 8, 9]
  outlets: [5]
  nodata: [255, 0]
