"""Checks JSON against the Grafana Foundation SDK's models, which Grafana generates from its schema.

The models read anything. So what they read is checked against their annotations, and is written back:
a key that the schema lacks is then missing, and one that it requires has appeared.
"""

import enum
import json
import re
import types
import typing

from grafana_foundation_sdk.cog import plugins, runtime, variants
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models import prometheus

# Optional keys, which the models write even when they read none.
_ALWAYS_WRITTEN = re.compile(r"(links\[\d+\]\.placement|templating\.list\[\d+\]\.auto\w*) is missing")
_PLAIN = {str: (str,), bool: (bool,), int: (int,), float: (int, float), types.NoneType: (types.NoneType,)}


def schema_errors(board):
    plugins.register_default_plugins()
    errors = [
        *(f"no panel type {p['type']}" for p in board["panels"] if not runtime.panelcfg_config(p["type"])),
        *_read_as(model.Dashboard, board, "dashboard"),
    ]
    return [error for error in errors if not _ALWAYS_WRITTEN.search(error)]


def _read_as(kind, data, path):
    parsed = kind.from_json(data)
    written = json.loads(json.dumps(parsed, cls=JSONEncoder))
    return [*_type_errors(parsed, kind, path), *_differences(data, written, path)]


def _differences(ours, theirs, path):
    if isinstance(ours, dict) and isinstance(theirs, dict):
        yield from (f"{path}.{key} is unknown" for key in ours.keys() - theirs.keys())
        yield from (f"{path}.{key} is missing" for key in theirs.keys() - ours.keys())
        for key in ours.keys() & theirs.keys():
            yield from _differences(ours[key], theirs[key], f"{path}.{key}")
    elif isinstance(ours, list) and isinstance(theirs, list):
        for place, pair in enumerate(zip(ours, theirs, strict=True)):
            yield from _differences(*pair, f"{path}[{place}]")
    elif ours != theirs:
        yield f"{path} was read as {theirs!r}"


def _type_errors(value, hint, path):
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint is variants.Dataquery:
        hint = prometheus.Dataquery
    if hint is object:  # a panel's options, for one, whose model depends on the panel's type
        return _type_errors(value, type(value), path) if hasattr(value, "to_json") else []
    if origin is typing.Union:
        others = [choice for choice in arguments if choice is not types.NoneType]
        choices = [type(value)] if type(value) in arguments else others
        return min((_type_errors(value, choice, path) for choice in choices), key=len)
    if origin is list and isinstance(value, list):
        return [
            error
            for n, item in enumerate(value)
            for error in _type_errors(item, arguments[0], f"{path}[{n}]")
        ]
    if origin is dict and isinstance(value, dict):
        return [
            error for k, item in value.items() for error in _type_errors(item, arguments[1], f"{path}.{k}")
        ]
    if hasattr(hint, "to_json") and isinstance(value, dict):  # the SDK leaves transformations unread
        return _read_as(hint, value, path)
    if hasattr(hint, "to_json") and isinstance(value, hint):
        fields = typing.get_type_hints(hint).items()
        return [
            error
            for name, kind in fields
            for error in _type_errors(getattr(value, name), kind, f"{path}.{name}")
        ]
    if origin is typing.Literal:
        fits = value in arguments
    elif isinstance(hint, enum.EnumType):
        fits = value in list(hint)
    else:
        fits = type(value.value if isinstance(value, enum.Enum) else value) in _PLAIN.get(hint, ())
    return [] if fits else [f"{path} is no {hint}"]
