# The datasets that `dataset:` in region.yaml can name, and that `ungauged fetch` can download.
# The addresses are those that published programs use; none has been tried against the live server.
#
# readers/datasets.py is the schema, and explains the rarer keys. The main ones are:
#   title, licence, credit, caution:  what users are told
#   login, page:  whether it needs a login, and where to get what `fetch` cannot
#   base:         the provider's address
#   by_default:   fetch it unasked
#   tiles:        `degrees` a side, and `pad_cells` if tiles are offset from the degree lines
#   layers:       for each key of region.yaml:
#     keys:    what `dataset:` supplies. A `scale` stands here only if the files do not carry one
#     path:    after `base`. It may hold {year}, {month} (01 to 12, for GeoTIFFs that are not tiled),
#              {part}, a tile's {number} counted row by row from the north-west, or its south-west
#              corner as {NS}{lat}{EW}{lon} ({ns} and {ew} for lower case)
#     format:  `geotiff` or `netcdf`, both in lon/lat; a zipped `shapefile`; or `cru-text`, which is
#              gzipped lines of latitude, longitude and 12 months to add up

# Heights and flow directions

# Article 6 of the Copernicus DEM's licence sets the words of the credit and of the disclaimer.
copernicus90:
  title: Copernicus DEM GLO-90
  licence: >-
    Free to use, with this notice. The organisations in charge of the Copernicus programme by law or
    by delegation do not incur any liability for any use of the Copernicus WorldDEM-90
  credit: >-
    produced using Copernicus WorldDEM-90 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH
    2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved
  base: https://copernicus-dem-90m.s3.amazonaws.com
  cell_arcseconds: 3
  # Cell centres lie on the degree lines, so the edge of a box may need the next tile.
  tiles: {degrees: 1, pad_cells: 2.5, listing: tileList.txt}
  layers:
    dem:
      keys: {units: m}
      path: Copernicus_DSM_COG_30_{NS}{lat}_00_{EW}{lon}_00_DEM/Copernicus_DSM_COG_30_{NS}{lat}_00_{EW}{lon}_00_DEM.tif

copernicus30:
  title: Copernicus DEM GLO-30
  licence: >-
    Free to use, with this notice. The organisations in charge of the Copernicus programme by law or
    by delegation do not incur any liability for any use of the Copernicus WorldDEM-30
  credit: >-
    produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH
    2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved
  base: https://copernicus-dem-30m.s3.amazonaws.com
  cell_arcseconds: 1
  # The public copy leaves out some land, such as Armenia and Azerbaijan.
  tiles: {degrees: 1, pad_cells: 2.5, listing: tileList.txt, land_as_in: copernicus90}
  layers:
    dem:
      keys: {units: m}
      path: Copernicus_DSM_COG_10_{NS}{lat}_00_{EW}{lon}_00_DEM/Copernicus_DSM_COG_10_{NS}{lat}_00_{EW}{lon}_00_DEM.tif

hydrosheds:
  title: HydroSHEDS v1
  licence: HydroSHEDS licence agreement; free for commercial and other use
  credit: HydroSHEDS, © World Wildlife Fund (Lehner, Verdin and Jarvis 2008)
  base: https://data.hydrosheds.org/file
  cell_arcseconds: 3
  latitudes: [-56, 60]
  tiles: {degrees: 10, parts: [af, as, au, eu, na, sa], land_as_in: copernicus90}
  caution: >-
    The HydroSHEDS heights are burned and filled for routing. Areas and lengths are sound, but
    slopes and heights are not those of the ground.
  layers:
    dem:
      keys: {units: m, nodata: 32767}
      path: hydrosheds-v1-con/{part}_con_3s/{ns}{lat}{ew}{lon}_con.zip
      members: "*_con.tif"
    flow_direction: {keys: {convention: esri}}

merit:
  title: MERIT Hydro
  licence: CC BY-NC 4.0 or ODbL 1.0
  credit: MERIT Hydro (Yamazaki and others 2019)
  login: true
  page: https://hydro.iis.u-tokyo.ac.jp/~yamadai/MERIT_Hydro/
  layers:
    dem: {keys: {units: m, nodata: -9999}}
    flow_direction: {keys: {convention: esri, nodata: 247}}

srtm:
  title: Shuttle Radar Topography Mission
  licence: Public domain
  credit: SRTM, NASA and USGS
  login: true
  page: https://search.earthdata.nasa.gov/
  layers:
    dem: {keys: {units: m, nodata: -32768}}

# Climate

worldclim:
  title: WorldClim 2.1 (1970-2000)
  licence: Non-commercial use; no redistribution without permission
  credit: WorldClim 2.1 (Fick and Hijmans 2017)
  by_default: true
  fallback: chelsa
  base: https://geodata.ucdavis.edu/climate/worldclim/2_1
  cell_arcseconds: 30
  tiles: {degrees: 30, land_as_in: copernicus90}
  layers:
    annual_rain:
      <<: &bio
        path: tiles/tile/tile_{number}_wc2.1_30s_bio.tif
        # A year has at least the rain of its wettest month, and that of its driest month.
        descending_bands: [12, 13, 14]
      keys: {units: mm}
      band: 12
    rain_seasonality: {<<: *bio, band: 15}
    temperature: {<<: *bio, keys: {units: degC}, band: 1}
    temperature_range: {<<: *bio, band: 7}
    monthly_temperature: {keys: {units: degC}, path: "tiles/tile/tile_{number}_wc2.1_30s_tavg.tif"}
    monthly_rain: {keys: {units: mm}}

worldclim14:
  title: WorldClim 1.4 (1960-1990)
  licence: Non-commercial use; no redistribution without permission
  credit: WorldClim 1.4 (Hijmans and others 2005)
  page: https://www.worldclim.org/
  layers:
    annual_rain: {keys: {units: mm}}
    monthly_rain: {keys: {units: mm}}
    rain_seasonality: {}
    temperature: {keys: {units: degC, scale: 0.1}}
    temperature_range: {keys: {scale: 0.1}}
    monthly_temperature: {keys: {units: degC, scale: 0.1}}

chelsa:
  title: CHELSA 2.1 (1981-2010)
  licence: CC0 1.0; free for commercial and other use
  credit: CHELSA 2.1 (Karger and others 2017)
  page: https://chelsa-climate.org/
  base: https://os.unil.cloud.switch.ch/chelsa02/chelsa/global
  cell_arcseconds: 30
  latitudes: [-90, 84]
  # Scale and offset differ between releases, so the files' own are used. They lead to °C in some
  # releases and to kelvin in others.
  layers:
    annual_rain:
      path: bioclim/bio12/1981-2010/CHELSA_bio12_1981-2010_V.2.1.tif
      possible_units: [mm]
    rain_seasonality:
      path: bioclim/bio15/1981-2010/CHELSA_bio15_1981-2010_V.2.1.tif
      possible_units: [percent]
    temperature:
      path: bioclim/bio01/1981-2010/CHELSA_bio01_1981-2010_V.2.1.tif
      possible_units: [degC, K]
    temperature_range:
      path: bioclim/bio07/1981-2010/CHELSA_bio07_1981-2010_V.2.1.tif
      possible_units: [degC]
    monthly_temperature:
      path: climatologies/tas/1981-2010/CHELSA_tas_{month}_1981-2010_V.2.1.tif
      possible_units: [degC, K]
    monthly_rain: {}
    # pet_penman_mean is the mean month, and not the year.
    pet: {keys: {units: mm/month}}

cru:
  title: CRU TS
  licence: See the provider's terms
  credit: CRU TS, Climatic Research Unit, University of East Anglia (Harris and others 2020)
  page: https://crudata.uea.ac.uk/cru/data/hrg/
  layers:
    monthly_rain: {keys: {variable: pre}}
    monthly_temperature: {keys: {variable: tmp}}
    pet: {keys: {variable: pet}}

wetdays:
  title: CRU CL 2.0 wet days (1961-1990)
  licence: See the provider's terms
  credit: CRU CL 2.0, Climatic Research Unit, University of East Anglia (New and others 2002)
  base: https://crudata.uea.ac.uk/cru/data/hrg/tmc
  cell_arcseconds: 600
  latitudes: [-60, 85]
  layers:
    wet_days: {path: grid_10min_rd0.dat.gz, format: cru-text}

haduk:
  title: HadUK-Grid
  licence: Open Government Licence
  credit: HadUK-Grid, Met Office, © Crown copyright (Hollis and others 2019)
  login: true
  page: https://catalogue.ceda.ac.uk/
  layers:
    annual_rain: {keys: {variable: rainfall}}
    monthly_rain: {keys: {variable: rainfall}}
    daily_rain: {keys: {variable: rainfall}}
    temperature: {keys: {variable: tas}}
    monthly_temperature: {keys: {variable: tas}}

aphrodite:
  title: APHRODITE daily rain
  licence: Research use; no redistribution
  credit: APHRODITE (Yatagai and others 2012)
  login: true
  page: http://aphrodite.st.hirosaki-u.ac.jp/
  layers:
    daily_rain: {keys: {variable: precip, units: mm/day, nodata: -99.9, crs: "EPSG:4326"}}

chirps:
  title: CHIRPS 2.0 daily rain, 0.25°
  licence: Public domain
  credit: &chirps CHIRPS 2.0, Climate Hazards Center, UC Santa Barbara (Funk and others 2015)
  base: https://data.chc.ucsb.edu/products/CHIRPS-2.0
  cell_arcseconds: 900
  latitudes: [-50, 50]
  first_year: 1981
  layers:
    daily_rain:
      keys: &chirps_keys {variable: precip, units: mm/day, nodata: -9999, crs: "EPSG:4326"}
      path: global_daily/netcdf/p25/chirps-v2.0.{year}.days_p25.nc
      format: netcdf

chirps05:
  title: CHIRPS 2.0 daily rain, 0.05°
  licence: Public domain
  credit: *chirps
  base: https://data.chc.ucsb.edu/products/CHIRPS-2.0
  cell_arcseconds: 180
  latitudes: [-50, 50]
  first_year: 1981
  layers:
    daily_rain:
      keys: *chirps_keys
      path: global_daily/netcdf/p05/chirps-v2.0.{year}.days_p05.nc
      format: netcdf

cpc:
  title: CPC global gauge analysis of daily rain
  licence: Public domain
  credit: CPC Global Unified Gauge-Based Analysis, NOAA PSL
  base: https://downloads.psl.noaa.gov/Datasets/cpc_global_precip
  cell_arcseconds: 1800
  first_year: 1979
  layers:
    daily_rain:
      keys: {variable: precip, units: mm/day, crs: "EPSG:4326"}
      path: precip.{year}.nc
      format: netcdf

# Land cover and soil

worldcover:
  title: ESA WorldCover 2021
  licence: CC BY 4.0
  credit: >-
    © ESA WorldCover project 2021; contains modified Copernicus Sentinel data (2021) processed by
    the ESA WorldCover consortium
  by_default: true
  base: https://esa-worldcover.s3.eu-central-1.amazonaws.com
  cell_arcseconds: 0.3
  # It has no tile for some small islands, such as those north of Scotland.
  tiles: {degrees: 3, land_as_in: copernicus90, omits_land: true}
  layers:
    land_cover:
      keys: {legend: worldcover, nodata: 0}
      path: v200/2021/map/ESA_WorldCover_10m_2021_v200_{NS}{lat}{EW}{lon}_Map.tif

glc2000:
  title: Global Land Cover 2000
  licence: See the provider's terms
  credit: GLC2000, European Commission Joint Research Centre
  page: https://forobs.jrc.ec.europa.eu/
  layers:
    land_cover: {keys: {legend: glc2000, nodata: 23, crs: "EPSG:4326"}}

cci:
  title: ESA CCI Land Cover
  licence: See the provider's terms
  credit: ESA Climate Change Initiative, Land Cover project
  login: true
  page: https://www.esa-landcover-cci.org/
  layers:
    land_cover: {keys: {legend: cci, nodata: 0, variable: lccs_class}}

globcover:
  title: GlobCover 2009
  licence: Education and science, with credit
  credit: GlobCover 2009, © ESA and UCLouvain
  page: http://due.esrin.esa.int/page_globcover.php
  layers:
    land_cover: {keys: {legend: globcover, nodata: 230}}

cgls:
  title: Copernicus Global Land Cover, 100 m
  licence: Free and open, with credit
  credit: Copernicus Global Land Service (Buchhorn and others 2020)
  page: https://zenodo.org/records/3939050
  layers:
    land_cover: {keys: {legend: cgls, nodata: 0}}

corine:
  title: CORINE Land Cover
  licence: Copernicus open data policy
  credit: CORINE Land Cover, Copernicus Land Monitoring Service, European Environment Agency
  login: true
  page: https://land.copernicus.eu/
  layers:
    land_cover: {keys: {legend: corine}}

nlcd:
  title: US National Land Cover Database
  licence: Public domain
  credit: NLCD, US Geological Survey
  page: https://www.mrlc.gov/
  layers:
    land_cover: {keys: {legend: nlcd}}

modis:
  title: MODIS land cover, IGBP classes
  licence: Unrestricted
  credit: MODIS MCD12, NASA LP DAAC
  login: true
  page: https://search.earthdata.nasa.gov/
  layers:
    land_cover: {keys: {legend: igbp, nodata: 255}}

hysogs:
  title: HYSOGs250m hydrologic soil groups
  licence: See the provider's terms
  credit: HYSOGs250m, ORNL DAAC (Ross and others 2018)
  login: true
  page: https://doi.org/10.3334/ORNLDAAC/1566
  layers:
    soil_group: {keys: {nodata: 255, crs: "EPSG:4326"}}

gcn250:
  title: GCN250 curve numbers, average wetness
  licence: CC BY 4.0
  credit: GCN250 (Jaafar, Ahmad and El Beyrouthy 2019)
  base: https://ndownloader.figshare.com
  cell_arcseconds: 7.5
  layers:
    curve_number:
      keys: {nodata: 255}
      path: files/15377363
      second_address: https://api.figshare.com/v2/file/download/15377363

# Dams, lakes and people

gdw:
  title: Global Dam Watch 1.0
  licence: CC BY 4.0
  credit: Global Dam Watch database 1.0 (Lehner and others 2024)
  by_default: true
  base: https://ndownloader.figshare.com
  layers:
    dams:
      path: files/47913754
      second_address: https://api.figshare.com/v2/file/download/47913754
      members: GDW_barriers_v1_0.*
      format: shapefile
    lakes: {}

grand:
  title: Global Reservoir and Dam database 1.3
  licence: See the provider's terms
  credit: GRanD 1.3 (Lehner and others 2011)
  login: true
  page: https://www.globaldamwatch.org/grand
  layers:
    dams: {}
    lakes: {}

hydrolakes:
  title: HydroLAKES 1.0
  licence: CC BY 4.0
  credit: HydroLAKES 1.0 (Messager and others 2016)
  base: https://data.hydrosheds.org/file
  layers:
    lakes:
      path: hydrolakes/HydroLAKES_polys_v10_shp.zip
      members: HydroLAKES_polys_v10.*
      format: shapefile

gpw:
  title: Gridded Population of the World 4.11, density in 2020
  licence: CC BY 4.0
  credit: GPW 4.11, CIESIN, Columbia University
  base: https://geodata.ucdavis.edu/geodata/pop
  cell_arcseconds: 30
  layers:
    population: {path: gpw_v4_population_density_rev11_2020_30s.tif}
