"""The running pipeline: latest values in, one immutable snapshot out."""
