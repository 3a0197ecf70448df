"""The daemon and its commands: joins collectors to evaluators."""
