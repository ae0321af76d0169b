# For each kind of quantity: the units that files state it in, as `spellings: factor` or
# `spellings: [factor, offset]`, which bring it to the first unit listed.
# Spellings are compared without case, spaces, full stops or the signs ^ * _.
flow:
  m3/s, m3s, m3 s-1, m3/sec, m3ps, cms, cumec, cumecs: 1
  cubic metres per second, cubic meters per second, cubic metre per second, cubic meter per second: 1
  m3/seg, m3/sek, m3/det, m3/detik, m3/dt, mc/s, м3/с, м3/сек, 立方米/秒, 立方米每秒: 1
  cfs, pies3/s, ft3/s, ft3s, ft3 s-1, ft3/sec, cusec, cusecs, cubic feet per second: 0.028316846592
  kcfs: 28.316846592
  l/s, l s-1, l/sec, lps, litres per second, liters per second, litre per second, liter per second: 0.001
  ML/day, ML/d, MLd: 0.011574074074074073
  megalitres per day, megaliters per day, megalitre per day, megaliter per day: 0.011574074074074073
  m3/h, m3/hr, m3/hour: 0.0002777777777777778
  m3/day, m3/d: 0.000011574074074074073
area:
  km2, sq km, square km, square kilometres, square kilometers: 1
  mi2, sq mi, square miles, sq miles: 2.589988110336
  ha, hectares: 0.01
  acres, acre, ac: 0.0040468564224
  m2, sq m: 0.000001
# Other spellings of descriptors' own units, in tables' headers. No other unit is converted there.
descriptor:
  mm, mm/yr, mm/year, mm/y, mm/a, mm per year: 1
  m, masl, metres, meters: 1
  °C, degC: 1
  °, deg, degrees: 1
  "%, percent": 1
  0-1, fraction: 1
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
temperature difference:
  °C, C, degC, Celsius, degree Celsius, degrees Celsius, degree C, degrees C, K, kelvin, degK: 1
  °F, F, degF, Fahrenheit, degrees Fahrenheit: 0.5555555555555556
conductivity:
  cm/h, cm/hr, cm/hour, cm h-1, cm hr-1: 1
  mm/h, mm/hr, mm/hour, mm h-1, mm hr-1: 0.1
  cm/day, cm/d, cm d-1, cm day-1: 0.041666666666666664
  mm/day, mm/d, mm d-1, mm day-1: 0.004166666666666667
  m/day, m/d, m d-1, m day-1: 4.166666666666667
  in/h, in/hr, inches/hour: 2.54
  um/s, µm/s, μm/s, um s-1: 0.36
  cm/s, cm s-1: 3600
  m/s, m s-1: 360000
density:
  1/km², km-2, people/km2, persons/km2, per km2, persons per square kilometer: 1
  1/ha, ha-1, people/ha, persons/ha: 100
  1/mi², mi-2, people/mi2, persons/mi2: 0.38610215854244584
# A depth may be a rate, as in mm/day, mm per day or kg m-2 s-1. These are in days.
period:
  day, d, days: 1
  s, sec, second: 1.1574074074074073e-05
  h, hr, hour: 0.041666666666666664
  month, mon, mo: 30.4375
  year, yr, y, a, annum: 365.25
