"""The channel between station and spacecraft, in both directions, and the truth about it."""

from taus_models.channel.commands import SentCltu
from taus_models.channel.downlink import DownlinkChannel
from taus_models.channel.geometry import light_time_of
from taus_models.channel.light_time import Leg, LightTime
from taus_models.channel.uplink import CHUNK_SAMPLES, CodeShift, UplinkGenerator

__all__ = [
    "CHUNK_SAMPLES",
    "CodeShift",
    "DownlinkChannel",
    "Leg",
    "LightTime",
    "SentCltu",
    "UplinkGenerator",
    "light_time_of",
]
