"""Nortek's NMEA telemetry: the PNOR sentences, plain and tagged."""

from streamer.formats.nmea.decoder import NmeaDecoder

__all__ = ["NmeaDecoder"]
