# Headers are compared without case, accents, spaces or punctuation.
# The spellings of each column that we look for. Where a table has several, the first listed wins.
spellings:
  id: id stationid siteid gaugeid gageid siteno stationno stationnumber sitenumber gaugeno
    stationcode sitecode pointid staid stationsnummer codigo station site gauge gage estacion estacao
  name: name stationname sitename gaugename stationnm stationsname nombre nome nom river
  lon: lon longitude long lng longitud gaugelon declongva stationlongitude
  lat: lat latitude latitud gaugelat declatva stationlatitude
  x: x easting eastings xcoord
  y: y northing northings ycoord
  area_km2: areakm2 areasqkm catchmentareakm2 drainageareakm2 basinareakm2
  area: area catchmentarea drainagearea basinarea
  year: wateryear hydrologicalyear hydroyear wy year yr jahr annee ano anno
  month: month mon monat mois mes
  day: day tag jour dia
  date: date datetime timestamp peakdate dateofpeak peakdt dates datum fecha data
  time: time hour uhrzeit zeit heure hora
# A header made of these words alone, with at least one noun, heads flows.
flow_nouns: flow flows discharge streamflow q peak peaks amax am ams maximum maxima max flood value
  qmax qmean qobs abfluss durchfluss tagesmittelwert wert debit valeur caudal vazao valor portata
  pretok prutok przeplyw debiet
flow_adjectives: annual yearly daily mean average instantaneous inst river stream water observed obs
  gauged rate in of medio maximo diario anual media maxima diaria moyen journalier
peak_words: peak peaks instantaneous inst
daily_words: daily tagesmittelwert diario diaria journalier
# Beside flows, a header with one of these words is neither the flows nor a station.
other_words: stage level height depth rain rainfall precip precipitation temp temperature quality
  flag flags code cd symbol status remark remarks note notes comment comments rank source unit units
  index unnamed column type doy wasserstand vodostaj nivel cota hauteur mm cm total sum
