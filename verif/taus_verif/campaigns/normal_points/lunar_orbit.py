"""A low polar orbit of the Moon, written as a CCSDS orbit ephemeris message."""

from datetime import datetime, timedelta
from math import cos, sin, sqrt, tau
from pathlib import Path

from scipy.optimize import brentq

__all__ = ["STATION", "write_oem"]

#: Near Madrid, where the Moon stands high at `_START`.
STATION = {
    "geometry.station_latitude_deg": 40.43,
    "geometry.station_longitude_deg": -4.25,
    "geometry.station_height_m": 865,
}
_START = datetime(2026, 1, 3)
_GM_KM3_S2, _RADIUS_KM = 4902.8, 1737.4
_LOW_KM, _HIGH_KM = _RADIUS_KM + 30, _RADIUS_KM + 180
_AXIS_KM, _ECCENTRICITY = (_HIGH_KM + _LOW_KM) / 2, (_HIGH_KM - _LOW_KM) / (_HIGH_KM + _LOW_KM)
_MOTION_RAD_S = sqrt(_GM_KM3_S2 / _AXIS_KM**3)
_STEP_S = 20


def write_oem(path: Path, turns: float, duration_s: float) -> None:
    """`duration_s` of the orbit, from `turns` of a period after its lowest point."""
    times_s = range(0, round(duration_s) + 4 * _STEP_S, _STEP_S)
    epochs = [(_START + timedelta(seconds=time_s)).isoformat() for time_s in times_s]
    lines = ["CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {epochs[0]}", "ORIGINATOR = TAUS", "META_START"]
    lines += ["OBJECT_NAME = ORBITER", "OBJECT_ID = UNKNOWN", "CENTER_NAME = MOON", "REF_FRAME = ICRF"]
    lines += ["TIME_SYSTEM = UTC", f"START_TIME = {epochs[0]}", f"STOP_TIME = {epochs[-1]}", "META_STOP"]
    for epoch, time_s in zip(epochs, times_s, strict=True):
        state = _state(tau * turns + _MOTION_RAD_S * time_s)
        lines.append(" ".join([epoch, *(f"{value:.11f}" for value in state)]))
    path.write_text("\n".join(lines) + "\n", encoding="ascii")


def _state(mean_anomaly: float) -> tuple[float, ...]:
    """By Kepler's equation, in km and km/s. The Earth lies near the orbit's plane, which is y-z."""
    anomaly = brentq(
        lambda at: at - _ECCENTRICITY * sin(at) - mean_anomaly, mean_anomaly - 1, mean_anomaly + 1, xtol=1e-15
    )
    minor_km = _AXIS_KM * sqrt(1 - _ECCENTRICITY**2)
    pace = _MOTION_RAD_S / (1 - _ECCENTRICITY * cos(anomaly))
    position = 0.0, minor_km * sin(anomaly), -_AXIS_KM * (cos(anomaly) - _ECCENTRICITY)
    return *position, 0.0, minor_km * cos(anomaly) * pace, _AXIS_KM * sin(anomaly) * pace
