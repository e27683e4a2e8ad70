"""Writes an OEM of a circular orbit, for a first try of orekit_residuals.py.

python examples/make_oem.py MOON 1900 lunar.oem
"""

import argparse
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

GM_KM3_S2 = {"EARTH": 398_600.44, "MOON": 4_902.80, "MARS": 42_828.37, "SUN": 1.327_124_4e11}
STEP_S, STATES = 30, 121
INCLINATION_RAD = np.radians(51.6)


def oem_text(centre: str, radius_km: float, start: datetime, frame: str = "ICRF", scale: str = "UTC") -> str:
    """An hour of the orbit, from its ascending node on the frame's x axis."""
    epochs = [(start + timedelta(seconds=STEP_S * step)).isoformat() for step in range(STATES)]
    lines = ["CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {epochs[0]}", "ORIGINATOR = TAUS", "META_START"]
    lines += ["OBJECT_NAME = EXAMPLE", "OBJECT_ID = 2026-000A", f"CENTER_NAME = {centre}"]
    lines += [f"REF_FRAME = {frame}", f"TIME_SYSTEM = {scale}"]
    lines += [f"START_TIME = {epochs[0]}", f"STOP_TIME = {epochs[-1]}", "META_STOP"]
    rate_rad_s = np.sqrt(GM_KM3_S2[centre] / radius_km**3)
    plane_km = radius_km * np.array([[1, 0, 0], [0, np.cos(INCLINATION_RAD), np.sin(INCLINATION_RAD)]])
    for step, epoch in enumerate(epochs):
        cosine, sine = np.cos(rate_rad_s * STEP_S * step), np.sin(rate_rad_s * STEP_S * step)
        state = [*([cosine, sine] @ plane_km), *(rate_rad_s * ([-sine, cosine] @ plane_km))]
        lines.append(" ".join([epoch, *(f"{value:.15e}" for value in state)]))
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("centre", choices=GM_KM3_S2)
    parser.add_argument("radius_km", type=float)
    parser.add_argument("oem", type=Path, help="the file to write, which starts at 2026-03-01T00:00:00 UTC")
    arguments = parser.parse_args()
    if not 0 < arguments.radius_km < np.inf:
        parser.error("the radius must be above 0")
    arguments.oem.write_text(oem_text(arguments.centre, arguments.radius_km, datetime(2026, 3, 1)))


if __name__ == "__main__":
    main()
