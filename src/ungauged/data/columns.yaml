# Headers are compared without case, accents, spaces or punctuation. These words let a table be read
# with no setting. None is needed for safety: a word that is not here stops the read where it matters.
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
  first_year: firstyear fromyear startyear beginyear
  month: month mon monat mois mes
  day: day tag jour dia
  date: date datetime timestamp peakdate dateofpeak peakdt dates datum fecha data
  time: time hour uhrzeit zeit heure hora
  # Keys that count only in `key: value` lines above a table.
  title_id: hzbnummer messstellennr messstellennummer
  title_name: messstelle messstellenname
  title_area: einzugsgebiet
# A header made of these words alone, with at least one noun, heads flows.
flow_nouns: flow flows discharge streamflow q peak peaks amax am ams maximum maxima max flood value
  qmax qmean qobs abfluss durchfluss tagesmittelwert wert debit valeur caudal vazao valor portata
  pretok prutok przeplyw debiet расход 流量
flow_adjectives: annual yearly daily mean average instantaneous inst river stream water observed obs
  gauged rate in of medio maximo diario anual media maxima diaria moyen journalier
peak_words: peak peaks instantaneous inst
daily_words: daily tagesmittelwert diario diaria journalier
# What tells a year's largest flow from its mean or its least.
largest_words: peak peaks max maximum maxima maximo maxima maximal amax ams qmax highest largest flood
  floods instantaneous inst hq jhq qix maksimum maks
mean_words: mean means average avg qmean mq mittel mittelwert medio media moyen moyenne rata min
  minimum minimo minima lowest qmin
# Words that may stand beside a unit, since they cannot scale it.
unit_fillers: in en em unit units einheit unidad unite values are all
statistic_words: maks maksimum minimo minima minimum min highest largest lowest estimated measured recorded monthly vol volume momentary
place_words: at near bei
# Words of stations' names. Beside any but the first, "flood" or "mean" is part of the name.
river_words: river creek brook beck burn fork canyon bridge weir
# Words that do scale a unit, wherever they stand in a header.
scale_words: thousand thousands hundred hundreds million millions lakh lakhs lac lacs crore crores mil
  miles milliers tausend tsd ribu km2
unit_words: unit units einheit unidad unidades unite unidade satuan
# A column with one of these words is neither the flows nor a station.
other_words: stage level height depth rain rainfall precip precipitation temp temperature quality
  flag flags symbol status remark remarks note notes comment comments rank source unit units
  doy wasserstand vodostaj nivel cota hauteur mm cm total sum qualifier prufstatus
# Nor is one with these, but it may name the stations.
label_words: code cd index type
# A table with one of these holds several quantities of one catchment, not several stations.
weather_words: rain rainfall precip precipitation temp temperature
