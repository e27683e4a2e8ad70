"""The ground station: downlink samples in; frames, ranges and Doppler out."""

from ..theory.dttl_window import settled_window
from .decoding.packets import Packet, PacketExtractor
from .navigation.normal_points import NormalPoint, NormalPoints
from .playback import Playback
from .ramps import Ramp, RampTable
from .ranging.mission import MissionPackets, MissionPairs
from .receiver import GroundReceiver
from .results import Doppler, Frame, Locks, Range, Reception
from .timing import UplinkTiming

__all__ = [
    "Doppler",
    "Frame",
    "GroundReceiver",
    "Locks",
    "MissionPackets",
    "MissionPairs",
    "NormalPoint",
    "NormalPoints",
    "Packet",
    "PacketExtractor",
    "Playback",
    "Ramp",
    "RampTable",
    "Range",
    "Reception",
    "UplinkTiming",
    "settled_window",
]
