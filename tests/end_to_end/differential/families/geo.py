from ..family import Family
from ..vocabulary import Words

# The order in which members are found is the server's choice, so searches ask for one.
DETAILS = "(ASC | DESC | COUNT count | ASC COUNT 100 ANY | ANY) {WITHCOORD | WITHDIST | WITHHASH}"
CENTER = "(FROMMEMBER place | FROMLONLAT longitude latitude)"
SHAPE = "(BYRADIUS length unit | BYBOX length length unit)"


def _degrees(low, high, count):
    return [f"{low + (high - low) * step / count:.7f}" for step in range(count)]


# Searches keep to keys of their own, since a score from ZADD need not be a position.
FAMILY = Family(
    f"""
    6x GEOADD places {{NX | XX | CH}} (longitude latitude place)...
    GEOADD key longitude latitude place
    2x (GEOPOS | GEOHASH) (places | key) [place...]
    3x GEODIST (places | key) place place [unit]
    3x (GEORADIUS | GEORADIUS_RO) places longitude latitude length unit {DETAILS}
    3x (GEORADIUSBYMEMBER | GEORADIUSBYMEMBER_RO) places place length unit {DETAILS}
    GEORADIUS places longitude latitude length unit {{STORE key | STOREDIST key | WITHDIST}}
    GEORADIUSBYMEMBER places place length unit [COUNT count] (STORE | STOREDIST) key
    5x GEOSEARCH places {CENTER} {SHAPE} {DETAILS}
    GEOSEARCH places {{{CENTER} | {SHAPE}}} ASC WITHDIST COUNT 5
    2x GEOSEARCHSTORE key places {CENTER} {SHAPE} {{STOREDIST | DESC | COUNT count | WITHHASH}}
    ZRANGE (places | key) 0 -1 WITHSCORES
    ZREM places place
    """,
    words={
        "places": Words(["places", "places2"], ["nowhere"]),
        "place": Words([f"p{number}" for number in range(12)], ["", 7, "p" * 70]),
        "longitude": Words(_degrees(8, 17, 9973), [*_degrees(-179.9, 179.9, 13), 181, "x", "inf"]),
        "latitude": Words(_degrees(44, 53, 9967), [*_degrees(-70, 70, 13), 86, -90, ""]),
        "length": Words([50, 200, "450.5", 1000, 3000], [0, -1, "abc", 500000]),
        "unit": Words(["km", "km", "KM", "mi"], ["m", "ft", "yd"]),
    },
)
