"""Longitudes and latitudes as people write them: 45°06′17″N, 45 06.3 N, W 99.5."""

import math
import re

_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_ANGLE = re.compile(
    rf"(?P<first>[NSEW])?\s*(?P<sign>[-−–+])?\s*(?P<degrees>{_NUMBER})\s*(?:[°º˚d:]|deg)?\s*"
    rf"(?:(?<![0-9])(?P<minutes>{_NUMBER})\s*(?:['′’´m:]|min)?\s*"
    rf"(?:(?<![0-9])(?P<seconds>{_NUMBER})\s*(?:[\"″”]|['′’´]{{2}}|sec|(?-i:s(?=\s*[NSEW])))?)?)?"
    r"\s*(?P<last>[NSEW])?",
    re.IGNORECASE,
)
_HEMISPHERES = {"lon": {"E": 1, "W": -1}, "lat": {"N": 1, "S": -1}}


def parse_degrees(text: str, axis: str) -> float:
    """Decimal degrees of `lon` or `lat`; NaN if the text is not one, or contradicts itself."""
    match = _ANGLE.fullmatch(text.strip()[:60])
    if not match or (match["first"] and match["last"]):
        return math.nan
    parts = [
        match[name].replace(",", ".") for name in ("degrees", "minutes", "seconds") if match[name]
    ]
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        return math.nan
    sign = 1 if match["sign"] in (None, "+") else -1
    if letter := (match["first"] or match["last"] or "").upper():
        hemisphere = _HEMISPHERES[axis].get(letter)
        if hemisphere is None or (sign < 0 and hemisphere > 0):
            return math.nan
        sign = hemisphere
    if (
        len(parts) == 2
        and parts[1].isdigit()
        and text.count(" ")
        and not re.search(r"[°º˚d:'′NSEW]", text)
    ):
        return math.nan
    return sign * sum(float(part) / 60**place for place, part in enumerate(parts))
