"""What the names of two columns say about which is east and which is north."""

import re
import unicodedata
from collections.abc import Sequence

_LONGITUDE = re.compile(r"longitud|\b(?:x|dec|dd|gps)?(?:lon|long|longi|lng)(?:num|dd|deg|dec)?\b")
_LATITUDE = re.compile(r"latitud|\b(?:y|dec|dd|gps)?(?:lat|lati)(?:num|dd|deg|dec)?\b")
_EAST = re.compile(
    r"\b(?:(?:utm|coord|point)?(?:x|e|east|easting)(?:coord|utm|km)?|rechtswert|lange|laenge|langengrad|lengtegraad)\b"
)
_NORTH = re.compile(
    r"\b(?:(?:utm|coord|point)?(?:y|n|north|northing)(?:coord|utm|km)?|hochwert|breite|breitengrad|breedtegraad)\b"
)


def names_degrees(name: str) -> bool:
    return bool(_LONGITUDE.search(_words(name)) or _LATITUDE.search(_words(name)))


def are_longitude_and_latitude(coords: Sequence[str]) -> bool:
    first, second = map(_words, coords)
    if _LONGITUDE.search(first) and _LATITUDE.search(second):
        return True
    # Names in one case, such as SHOOTLONG and SHOOTLAT, differ only in that part.
    return any(
        first[: found.start()] + "lat" + first[found.start() + len(spelling) :] == second
        for found in re.finditer("lon|lng", first)
        for spelling in ("lon", "long", "lng")
        if first.startswith(spelling, found.start())
    )


def hint_at_north_first(coords: Sequence[str]) -> bool:
    """Weaker evidence than latitude before longitude: ("Y", "X"), ("northing", "easting"), ("lat", "x")."""
    first, second = map(_words, coords)
    if _LONGITUDE.search(first) or _LATITUDE.search(second) or (_EAST.search(first) and _NORTH.search(second)):
        return False
    return bool(_LATITUDE.search(first) or _LONGITUDE.search(second) or (_NORTH.search(first) and _EAST.search(second)))


def _words(name: str) -> str:
    """Such as "shoot lat" from ShootLat, and "gps lat" from GPSLat_2."""
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", letters)
    return " ".join(re.findall(r"[a-z]+", spaced.lower()))
