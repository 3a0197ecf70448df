"""One plant for the tests of faults and repairs, and the readings that losses in it would give.

    tx ── amp ─┬─ east ── e1, e2, e3
               ├─ west ── w1, w2
               └─ far (an amplifier) ── f1, f2

Each last splitter has eight measured homes (`e1.0` to `e1.7`) and a modelled one (`e1-m`), at -5 dBm.
"""

from math import inf

from tests.evaluators.plants import amplifier, build, home, homes, read, receiver, splitter, transmitter

CUT = inf
LEAVES = ["e1", "e2", "e3", "w1", "w2", "f1", "f2"]
ELEMENTS = [
    transmitter(),
    amplifier("amp", "tx"),
    splitter("east", "amp", 10),
    splitter("west", "amp", 10),
    amplifier("far", "amp", 13),
    *(splitter(name, "east", 10) for name in ("e1", "e2", "e3")),
    *(splitter(name, "west", 10) for name in ("w1", "w2")),
    *(splitter(name, "far", 20) for name in ("f1", "f2")),
]
_METERS_DBM = {"input_dbm": {"amp": 4, "far": 4}, "output_dbm": {"tx": 10, "amp": 17, "far": 17}}


def town(drop_db=2, **thresholds):
    measured = [each for leaf in LEAVES for each in homes(leaf, 8, drop_db)]
    modelled = [home(f"{leaf}-m", leaf, 2, modelled=True) for leaf in LEAVES]
    return build(ELEMENTS, measured + modelled, None, [receiver(max_input_dbm=0)], **thresholds)


def polled(plant, losses_db=None, meters=(), **columns):
    """Readings with extra loss before some elements or homes, which amplifiers pass on.

    `columns` are as for `read`, and override what the losses would give.
    """
    network, losses_db = plant.network, losses_db or {}
    lost_db = {
        name: sum(losses_db.get(network.ids[above], 0) for above in network.path_to(row))
        for row, name in enumerate(network.ids)
    }
    lost_db |= {
        f"{leaf}.{n}": lost_db[leaf] + losses_db.get(f"{leaf}.{n}", 0) for leaf in LEAVES for n in range(8)
    }
    usual_dbm = {
        **{
            column: {name: dbm for name, dbm in each.items() if name in meters}
            for column, each in _METERS_DBM.items()
        },
        "rx_power_dbm": {name: -5 for name in lost_db if "." in name},
    }
    for column, values in usual_dbm.items():
        given = columns.get(column, {})
        implied = {name: max(dbm - lost_db[name], -40) for name, dbm in values.items() if name not in given}
        columns[column] = implied | given
    return read(plant, **columns)


def offline(*names, gasping=False):
    """The columns for ONUs that have left their OLT."""
    return {
        "rx_power_dbm": dict.fromkeys(names, float("nan")),
        "offline": dict.fromkeys(names, True),
        "dying_gasp": dict.fromkeys(names, gasping),
    }


def first(leaf, count):
    return [f"{leaf}.{n}" for n in range(count)]
