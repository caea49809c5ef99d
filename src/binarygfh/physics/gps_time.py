"""GPS seconds and UTC dates. LAL knows the leap seconds between them."""

from datetime import UTC, datetime, timedelta

GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)

LATEST_GPS = 2**31 - 1
"""LAL counts seconds in 32 bits, which last until 2048."""


def gps_of_utc(moment: datetime) -> float:
    """The GPS time [s] of a moment. One without a time zone is in UTC."""
    import lal

    moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    if not 0 <= (moment - GPS_EPOCH).total_seconds() < LATEST_GPS - 100:
        raise ValueError("must lie between the years 1980 and 2048")
    return lal.UTCToGPS(moment.utctimetuple()) + moment.microsecond / 1e6


def utc_of_gps(gps: float) -> datetime:
    """The UTC moment of a GPS time [s]."""
    import lal

    leap_seconds = lal.GPSLeapSeconds(int(min(max(gps, 0), LATEST_GPS)))
    return GPS_EPOCH + timedelta(seconds=gps - leap_seconds)
