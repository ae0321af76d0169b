# What each layer of region.yaml may hold, in the first unit of its `measures` in units.yaml.
#   period:     the time that a depth is the total of
#   possible:   values beyond these are refused; below a floor of 0 they are no data
#   least_peak: a layer of no stated unit that never reaches this is taken to be in another
#   usual:      where the largest value lies in most regions; it picks the likely unit
#   likely:     keys to suggest when the values are refused, the likeliest first
annual_rain:
  measures: depth
  period: year
  possible: [0, 15000]
  least_peak: 30
  usual: [100, 12000]
  likely: &rain [{units: mm/day}, {units: m}, {units: kg m-2 s-1}, {units: m/day}, {scale: 0.1}, {scale: 0.01}]
monthly_rain:
  measures: depth
  period: month
  possible: [0, 10000]
  least_peak: 20
  usual: [30, 3000]
  likely: *rain
daily_rain:
  measures: depth
  period: day
  possible: [0, 2000]
  least_peak: 1
  usual: [10, 600]
  likely: &storm [{units: m}, {units: kg m-2 s-1}, {scale: 0.1}, {scale: 0.01}]
rmed:
  measures: depth
  period: day
  possible: [0, 700]
  least_peak: 5
  usual: [15, 400]
  likely: *storm
max_rain:
  measures: depth
  period: day
  possible: [0, 2500]
  least_peak: 10
  usual: [25, 1200]
  likely: *storm
pet:
  measures: depth
  period: year
  possible: [0, 5000]
  least_peak: 30
  usual: [200, 3500]
  likely: *rain
monthly_pet:
  measures: depth
  period: month
  possible: [0, 700]
  least_peak: 20
  usual: [40, 450]
  likely: *rain
rain_seasonality:
  measures: percent
  possible: [0, 350]
  least_peak: 3.5
  usual: [5, 270]
  likely: [{units: fraction}, {scale: 0.1}, {scale: 0.01}]
wet_days:
  possible: [0, 366]
  least_peak: 1
  usual: [10, 330]
  likely: [{scale: 0.1}, {scale: 365.25}]
temperature:
  measures: temperature
  possible: [-60, 36]
  usual: [-30, 32]
  likely: &warmth [{units: K}, {scale: 0.1}, {units: °F}, {scale: 0.1, units: K}, {units: °C}, {scale: 0.01}]
monthly_temperature:
  measures: temperature
  possible: [-80, 45]
  usual: [0, 40]
  likely: *warmth
temperature_range:
  measures: temperature difference
  possible: [0, 80]
  usual: [5, 75]
  likely: [{scale: 0.1}, {scale: 0.01}]
soil_conductivity:
  measures: conductivity
  possible: [0, 1000]
  least_peak: 0.005
  usual: [0.1, 200]
  likely: [{units: m/s}, {units: cm/s}, {units: mm/day}, {units: cm/day}, {scale: 0.0001}]
population:
  measures: density
  possible: [0, 2000000]
climate_zone:
  possible: [1, 38]
extra: {}
