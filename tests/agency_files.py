"""Small made-up files in each agency's layout."""


def _ana_month(level, date, flows, daily_mean=1):
    days = [*flows, *[""] * (31 - len(flows))]
    statuses = ["1" if day else "" for day in days]
    return ";".join(["4001", str(level), date, "", str(daily_mean), *days, *statuses, ""])


def _tabs(text):
    return text.replace("|", "\t")


USGS_PEAKS = _tabs("""\
# Sites in this file include:
#  USGS 01000001 MILL BROOK AT FORD, ME
#  USGS 01000002 LONG RIVER NR BEND, ME
agency_cd|site_no|peak_dt|peak_tm|peak_va|peak_cd|gage_ht
5s|15s|10d|6s|8s|33s|8s
USGS|01000001|1869-00-00||9000|7,Bm|20.1
USGS|01000001|1950-03-24||1000||9.1
USGS|01000001|1950-10-00||2000|6,Bd|11.0
USGS|01000001|1952-04-20||||8.2
USGS|01000002|1950-09-30|09:15|100|O|
""")

USGS_DAILY = _tabs("""\
#    USGS 01000001 MILL BROOK AT FORD, ME
#
agency_cd|site_no|datetime|7_00065_00003|7_00065_00003_cd|8_00060_00003|8_00060_00003_cd
5s|15s|20d|14n|10s|14n|10s
USGS|01000001|2001-01-13|3.1|A|100|A:e
USGS|01000001|2001-01-14|3.2|A|Ice|P
#
# Data provided for site 01000002
agency_cd|site_no|datetime|02_00060_00001|02_00060_00001_cd|02_00060_00003|02_00060_00003_cd
5s|15s|20d|14n|10s|14n|10s
USGS|01000002|2001-01-13|1500|A|1000|A
""")

WATSTORE = """\
Z01000001                       USGS
H01000001       4530000693000002323001SW01020003100            583.96
N01000001       MILL BROOK AT FORD, ME
Y01000001
301000001       1869       90007Bm            20.10
301000001       195010     10002              11.001
301000001       19520420                       8.20
N01000002       LONG RIVER
301000002       19500930    100
"""

NRFA = """\
[STATION NUMBER]
99001
[END]
[AM Details]
Year Type,Water Year,Oct
[End]
[AM Rejected]
1971,1972
[END]
[AM Values]
13 Mar 1970,   14.500,    1.320
24 Oct 1970,     .750
27 Jan 1972,   91.000,    1.140
02 Feb 1973,   92.000,     .440
11 Feb 1974,-9999.000,     .570
[END]
"""

CD3 = """\
[FILE FORMAT]
TYPE,CD3
[END]
[STATION NUMBER]
99001
[END]
[CDS DETAILS]
NAME,Afon Fach
LOCATION,Pont Isaf
NOMINAL AREA,  50.00
[END]
[DESCRIPTORS]
IHDTM NGR,GB,400000,300000
DTM AREA,  48.25
[END]
"""

FEH_XML = """\
<?xml version="1.0" encoding="UTF-8"?>
<FEHDescriptors version="2.0.1">
  <CatchmentDescriptors grid="Ireland" x="200000" y="250000">
    <CatchmentCentroid grid="Ireland" x="210000" y="260000"/>
    <area>30.5</area>
  </CatchmentDescriptors>
</FEHDescriptors>
"""

GRDC = """\
# Title:                 GRDC STATION DATA FILE
# GRDC-No.:              6999001
# River:                 GRÜNBACH
# Station:               MÜHLE
# Latitude (DD):       48.5
# Longitude (DD):      -9.25
# Catchment area (km²):      -999.000
# Data Set Content:      MEAN DAILY DISCHARGE (Q)
# DATA
YYYY-MM-DD;hh:mm; Value
2001-01-13;--:--;     12.500
2001-01-14;--:--;   -999.000
"""

GSIM = _tabs("""\
# gsim.no       : XX_0000001
# river         : long river
# station       : NA
# latitude      : -12.5
# longitude     : 130.25
# area          : 420
"date",|"MEAN",|"MAX",|"MAX7",|"n.missing",|"n.available"
1990-12-31,|2.5,|40.5,|20,|0,|365
1991-12-31,|NA,|NA,|NA,|365,|0
1992-12-31,|3.5,|15,|9,|266,|100
""")

CAMELS = """\
01000001 2001 01 13   100.00 A:e
01000001 2001 01 14  -999.00 M
"""

ECCC = """\
 ID,PARAM,Date,Flow,SYM
09ZZ001,1,2001/01/13,4.5,B
09ZZ001,2,2001/01/13,301.2,
09ZZ002,1,2001/01/14,7.25,

DISCLAIMER
"Some words, with commas, and more, and more, and more."
"""

BOM_REFERENCE = """\
#,"Australian Bureau of Meteorology"
#,"Hydrologic Reference Stations"
#,"Daily streamflow (ML/day) and quality code"
#,"Dry Creek at Crossing (499001A)"
#,"Catchment area:", 130.5,"km^2"
#,"Location:", 148.5,"degrees E", 35.25,"degrees S"
Date,Flow (ML),Bureau QCode
2001-01-13,864,G
2001-01-14,43.2,A
"""

BOM_WATER_DATA = """\
#station_name;DRY CK @ CROSSING
#station_latitude;-35.25
#station_longitude;148.5
#ts_name;DMQaQc.Merged.DailyMean.24HR
#ts_unitsymbol;cumec
#station_no;499001
#Timestamp;Value;Quality Code;Interpolation Type
2001-01-13T00:00:00.000+10:00;3.500;10;603
2001-01-14T00:00:00.000+10:00;;255;603
"""

ANA = "\n".join(
    [
        "Sistema de Informações Hidrológicas",
        "NivelConsistencia: 1 = Bruto, 2 = Consistido",
        "",
        "EstacaoCodigo;NivelConsistencia;Data;Hora;MediaDiaria;"
        + ";".join(f"Vazao{day:02}{end}" for end in ("", "Status") for day in range(1, 32)),
        _ana_month(1, "01/03/2001", ["99,5"], daily_mean=0),
        _ana_month(1, "01/03/2001", ["7,125"]),
        _ana_month(1, "01/02/2001", ["900", "900", "900"]),
        _ana_month(2, "01/02/2001", ["1,250", "", "3,500"]),
        "",
    ]
)

FLOW_FILES = {
    "usgs_peaks": USGS_PEAKS,
    "usgs_daily": USGS_DAILY,
    "watstore": WATSTORE,
    "nrfa": NRFA,
    "grdc": GRDC,
    "gsim": GSIM,
    "camels": CAMELS,
    "eccc": ECCC,
    "bom_reference": BOM_REFERENCE,
    "bom_water_data": BOM_WATER_DATA,
    "ana": ANA,
}
