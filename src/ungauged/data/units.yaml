# For each kind of quantity: the units that files state it in, as `spellings: factor` or
# `spellings: [factor, offset]`, which bring it to the first unit listed.
# Spellings are compared without case, spaces, full stops or the signs ^ * _.
height:
  m, metre, metres, meter, meters, masl: 1
  ft, foot, feet, international foot: 0.3048
  US survey foot, US survey feet, us-ft, ftUS, foot_US: 0.3048006096012192
  dm, decimetre, decimetres, decimeter, decimeters: 0.1
  cm, centimetre, centimetres, centimeter, centimeters: 0.01
  mm, millimetre, millimetres, millimeter, millimeters: 0.001
depth:
  mm, millimetre, millimetres, millimeter, millimeters, kg m-2, kg/m2: 1
  cm, centimetre, centimetres, centimeter, centimeters: 10
  m, metre, metres, meter, meters: 1000
  in, inch, inches: 25.4
temperature:
  °C, C, degC, deg C, Celsius, degree Celsius, degrees Celsius, degree C, degrees C: 1
  K, kelvin, degK, degree K, degrees K, degrees Kelvin: [1, -273.15]
  °F, F, degF, Fahrenheit, degrees Fahrenheit: [0.5555555555555556, -17.77777777777778]
percent:
  "%, percent, per cent": 1
  fraction: 100
