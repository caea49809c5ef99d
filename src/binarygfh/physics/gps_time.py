"""GPS seconds and UTC dates. LAL knows the leap seconds between them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)

LATEST_GPS = 2**31 - 1
"""LAL counts seconds in 32 bits, which last until 2048."""

# Such as 20230525, or 202305251200. As GPS times these would lie in 1980, or far in the future.
_DIGITS_OF_A_DATE = re.compile(r"((?:19|20)\d{6})(\d{4}|\d{6})?")


def gps_of_utc(moment: datetime) -> float:
    """The GPS time [s] of a moment. One without a time zone is in UTC."""
    import lal

    moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    if not 0 <= (moment - GPS_EPOCH).total_seconds() < LATEST_GPS - 100:
        raise ValueError("must lie between the years 1980 and 2048")
    return lal.UTCToGPS(moment.utctimetuple()) + moment.microsecond / 1e6


def parse_time(value: object) -> float:
    """GPS seconds, from those or from an ISO 8601 date. YAML may have parsed the date already.

    Raises a ValueError whose message completes "NAME: ...".
    """
    text = value.isoformat() if isinstance(value, date) else str(value).strip()
    if digits := _DIGITS_OF_A_DATE.fullmatch(text):
        return _gps_of_date("T".join(filter(None, digits.groups())))
    with suppress(ValueError):
        if 0 <= float(text) <= LATEST_GPS:
            return float(text)
    return _gps_of_date(text)


def _gps_of_date(text: str) -> float:
    """The GPS time [s] of an ISO 8601 date, which may be a leap second: 2016-12-31T23:59:60."""
    # Python's dates have no second 60, so it is counted on from second 59.
    text, is_leap = re.subn(r"(?:(?<=\d:\d\d:)|(?<=T\d{4}))60", "59", text)
    try:
        moment = datetime.fromisoformat(text.removesuffix("UTC").strip())
    except ValueError:
        raise ValueError("must be a GPS time, or a UTC date such as 2023-06-01T12:00") from None
    gps = gps_of_utc(moment)
    if is_leap and gps_of_utc(moment + timedelta(seconds=1)) - gps < 1.5:
        raise ValueError("must be a time that existed, but that minute had no leap second")
    return gps + is_leap


def utc_of_gps(gps: float) -> datetime:
    """The UTC moment of a GPS time [s]."""
    import lal

    leap_seconds = lal.GPSLeapSeconds(int(min(max(gps, 0), LATEST_GPS)))
    return GPS_EPOCH + timedelta(seconds=gps - leap_seconds)
