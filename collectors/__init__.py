"""Protocols in, readings out, in dBm, dBµV and dB. Nothing here knows any physics."""
