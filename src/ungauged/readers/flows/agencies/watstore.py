"""WATSTORE card images, the input of the USGS's PeakFQ. Fields touch, so only columns tell them."""

import math
import re
from collections import defaultdict
from pathlib import Path

import pandas as pd

from ungauged.readers.flows.agencies.blocks import damaged, date_parts, is_blank
from ungauged.readers.flows.agencies.station import (
    M3S_PER_CFS,
    StationReader,
    heading_number,
    station_details,
)
from ungauged.readers.flows.agencies.usgs_peaks import coded_peaks
from ungauged.readers.flows.records import Records
from ungauged.readers.units import unit_factor

_PEAK_CARD = re.compile(r"3[\w .-]{15}\d{4}[\d ]{4}[\d .-]{7}", re.ASCII)
_STATION, _NAME = slice(1, 16), slice(16, 64)
_YEAR, _MONTH, _DAY = slice(16, 20), slice(20, 22), slice(22, 24)
_PEAK, _CODES = slice(24, 31), slice(31, 43)
_LATITUDE, _LONGITUDE, _AREA = slice(16, 22), slice(22, 29), slice(48, 55)
_KM2_PER_MI2 = unit_factor("area", "mi2")
# Positions carry no sign. South of this latitude, US gauges may lie in any hemisphere.
_SOUTHMOST_SURE_LATITUDE = 17


def recognises(head: list[str]) -> bool:
    cards = [line.ljust(80) for line in head if not is_blank(line) and line[0] not in "*#"]
    stations = {card[_STATION].strip() for card in cards if _PEAK_CARD.match(card)}
    return bool(stations) and (
        bool(_PEAK_CARD.match(cards[0]))
        or any(card[0] in "ZHNI" and card[_STATION].strip() in stations for card in cards)
    )


def read(path: Path, lines: list[str], date_order: str | None) -> list[Records]:
    peaks: dict[str, dict[int, str]] = defaultdict(dict)
    headings: dict[tuple[str, str], str] = {}
    for line, text in enumerate(lines, 1):
        card = text.ljust(80)
        station = card[_STATION].strip()
        if station and _PEAK_CARD.match(card):
            peaks[station][line] = card
        elif card.lstrip().startswith("3"):
            raise damaged(path, line, "the date and peak are not in columns 17 to 31")
        else:
            headings[card[0], station] = card
    return [
        _station(StationReader(path, station, "peak", _details(headings, station)), cards)
        for station, cards in peaks.items()
    ]


def _station(reader: StationReader, cards: dict[int, str]) -> Records:
    def field(columns: slice) -> pd.Series:
        return pd.Series({n: card[columns].strip() for n, card in cards.items()}, dtype=object)

    dates = field(_YEAR) + "-" + field(_MONTH).str.zfill(2) + "-" + field(_DAY).str.zfill(2)
    flows = reader.flows(field(_PEAK), M3S_PER_CFS)
    return coded_peaks(reader, date_parts(reader.path, dates), flows, field(_CODES))


def _details(headings: dict[tuple[str, str], str], station: str) -> dict[str, str | float]:
    place = headings.get(("H", station), "")
    lat = _degrees(place[_LATITUDE])
    return station_details(
        headings.get(("N", station), "")[_NAME],
        -_degrees(place[_LONGITUDE]),
        lat if lat > _SOUTHMOST_SURE_LATITUDE else math.nan,
        heading_number(place[_AREA]) * _KM2_PER_MI2,
    )


def _degrees(text: str) -> float:
    match = re.fullmatch(r" ?(\d{2,3})([0-5]\d)([0-5]\d)", text)
    return int(match[1]) + int(match[2]) / 60 + int(match[3]) / 3600 if match else math.nan
