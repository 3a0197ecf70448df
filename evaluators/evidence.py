"""The upward half of fault location: what the readings below each element say of its light.

Each child element is a branch of its parent, and a parent's own homes are one more. A loss of
+inf stands for no light.
"""

from dataclasses import dataclass, fields

import numpy as np

from evaluators.arrays import Flags, Floats, Ints, known_or
from evaluators.baselines import Baselines
from evaluators.light import Light
from evaluators.plant import Kind, Plant, Thresholds
from evaluators.readings import Readings

_SILENT, _CLEAR, _SLIGHT, _LOW, _LOW_DATA, _UNRATED, _DARK, _OFFLINE, _GASP, _CLASSES = range(10)
_METER_ERROR_DB = 1.0
_BY_CHANCE = 1e-7  # below this probability, offline homes are not just switched off


@dataclass(frozen=True)
class Branches:
    """What each branch says. The counts are of reporting homes."""

    loss_db: Floats  # common to the whole branch; 0 if it is not bad
    reporting: Floats
    rated: Floats  # those whose reading could show a loss
    bad: Floats
    offline: Floats
    gasping: Floats
    by_data: Floats  # low in 1490 nm power
    clear: Flags  # some reading shows that light arrives as designed
    firm: Flags  # enough to be a fault by itself

    def take(self, rows: Ints) -> "Branches":
        return Branches(*(getattr(self, column.name)[rows] for column in fields(self)))

    def put(self, rows: Ints, values: "Branches") -> None:
        for column in fields(self):
            getattr(self, column.name)[rows] = getattr(values, column.name)

    def joined(self, more: "Branches") -> "Branches":
        return Branches(
            *(np.concatenate([getattr(self, c.name), getattr(more, c.name)]) for c in fields(self))
        )


@dataclass(frozen=True)
class Evidence:
    """By element."""

    below: Branches  # all its branches together
    named: Flags  # they point at this element rather than at one branch
    input_loss_db: Floats  # by its own readings; NaN where it has none, or nothing to compare with
    output_loss_db: Floats


def reference_output_dbm(live: Light, design: Light) -> Floats:
    """What to compare readings below an element with.

    A meter that reads a little high would make everything below it look low, so the first dB
    above the design is discounted.
    """
    return np.clip(design.output_dbm, live.output_dbm - _METER_ERROR_DB, live.output_dbm)


def collect(plant: Plant, readings: Readings, reference_dbm: Floats, baselines: Baselines | None) -> Evidence:
    network, thresholds = plant.network, plant.thresholds
    feed_db = network.loss_db
    if baselines is not None:
        feed_db = known_or(feed_db, baselines.feed.loss_db(thresholds))
    # A splitter's loss includes the split, which lies after any meter on its input.
    feed_db = np.where(network.kind == Kind.AMPLIFIER, feed_db, np.nan)
    input_loss_db = _shortfall(reference_dbm[network.parent] - feed_db, readings.input_dbm, thresholds)
    input_loss_db[network.kind == Kind.TRANSMITTER] = np.nan
    passive_dbm = reference_dbm[network.parent] - network.loss_db
    expected_dbm = np.where(network.kind == Kind.SPLITTER, passive_dbm, network.output_dbm)
    output_loss_db = _shortfall(expected_dbm, readings.output_dbm, thresholds)

    own, usual_offline = _own_homes(plant, readings, reference_dbm, baselines)
    everything = np.arange(len(network))
    below, upward = own.take(everything), own.take(everything)
    named = np.zeros(len(network), bool)
    place = np.empty(len(network), np.int64)
    children: Ints = everything[:0]
    for rows in network.levels[::-1]:
        place[rows] = np.arange(len(rows))
        owner = np.concatenate([place[rows], place[network.parent[children]]])
        merged, named[rows] = _merge(
            own.take(rows).joined(upward.take(children)), owner, usual_offline, thresholds
        )
        below.put(rows, merged)
        upward.put(
            rows, _seen_from_above(plant, readings, rows, merged, input_loss_db[rows], output_loss_db[rows])
        )
        children = rows
    return Evidence(below, named, input_loss_db, output_loss_db)


def _shortfall(expected_dbm: Floats, reading_dbm: Floats, thresholds: Thresholds) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.where(
            reading_dbm <= thresholds.dark_dbm, np.inf, np.maximum(expected_dbm - reading_dbm, 0.0)
        )


def _own_homes(
    plant: Plant, readings: Readings, reference_dbm: Floats, baselines: Baselines | None
) -> tuple[Branches, float]:
    """Each element's own homes as one branch, and the share of ONUs that are simply switched off."""
    homes, thresholds, size = plant.subscribers, plant.thresholds, len(plant.network)
    design_db = homes.loss_db
    data_loss_db = np.full(len(homes), np.nan)
    if baselines is not None:
        design_db = known_or(design_db, baselines.video.loss_db(thresholds))
        data_loss_db = -readings.data_rx_power_dbm - baselines.data.loss_db(thresholds)
    video_loss_db = _shortfall(reference_dbm[homes.parent] - design_db, readings.rx_power_dbm, thresholds)
    loss_db = known_or(video_loss_db, data_loss_db)

    lit = readings.online | ~np.isnan(readings.rx_power_dbm) | ~np.isnan(readings.data_rx_power_dbm)
    kind = lit * np.int64(_UNRATED)
    kind[loss_db < thresholds.fault_loss_db] = _SLIGHT
    kind[loss_db < thresholds.fault_loss_db / 2] = _CLEAR
    is_low = (loss_db >= thresholds.fault_loss_db) & np.isfinite(loss_db)
    kind[is_low] = _LOW
    kind[is_low & np.isnan(video_loss_db)] = _LOW_DATA
    kind[loss_db == np.inf] = _DARK
    kind[readings.offline] = _OFFLINE
    kind[readings.dying_gasp] = _GASP
    cells = np.bincount(homes.parent * np.int64(_CLASSES) + kind, minlength=size * _CLASSES)
    count = cells.reshape(size, _CLASSES).T.astype(float)

    reporting = count.sum(axis=0) - count[_SILENT]
    offline = count[_OFFLINE] + count[_GASP]
    gone, low = offline + count[_DARK], count[_LOW] + count[_LOW_DATA]
    compared = low + count[_CLEAR] + count[_SLIGHT]
    calm = offline * 2 <= reporting
    usual_offline = float(offline[calm].sum() / max(reporting[calm].sum(), 1))

    no_light = (gone * 2 > reporting) & ~_switched_off(offline, gone, reporting, usual_offline)
    dim = (low * 2 > compared) | ((low >= 2) & (low * 2 == compared) & (gone > 0))
    dim &= (low + gone) * 2 > compared + gone
    common_db = np.where(
        no_light, np.inf, np.where(dim, _medians(homes.parent[is_low], loss_db[is_low], size), 0.0)
    )
    bad = np.where(common_db > 0, gone + low, 0.0)
    own = Branches(
        loss_db=common_db,
        reporting=reporting,
        rated=np.where((compared > 0) | no_light, compared + gone, 0.0),
        bad=bad,
        offline=offline,
        gasping=count[_GASP],
        by_data=count[_LOW_DATA],
        clear=count[_CLEAR] > 0,
        firm=bad >= thresholds.fault_min_homes,
    )
    return own, usual_offline


def _switched_off(offline: Floats, gone: Floats, reporting: Floats, usual_share: float) -> Flags:
    """Whether some homes still have light and the offline ones could be coincidence (Chernoff's bound)."""
    if usual_share == 0:
        return np.zeros(len(offline), bool)
    share = np.clip(offline / np.maximum(reporting, 1), 1e-9, 1 - 1e-9)
    surprise = share * np.log(share / usual_share) + (1 - share) * np.log((1 - share) / (1 - usual_share))
    by_chance: Flags = (offline == gone) & (gone < reporting) & (reporting * surprise < -np.log(_BY_CHANCE))
    return by_chance


def _medians(group: Ints, loss_db: Floats, size: int) -> Floats:
    span_db = 256.0
    ordered = np.sort(group * span_db + np.minimum(loss_db, span_db - 1))
    counts = np.bincount(group, minlength=size)
    present = np.flatnonzero(counts)
    first = (np.cumsum(counts) - counts)[present]
    middle = ordered[first + (counts[present] - 1) // 2] + ordered[first + counts[present] // 2]
    medians = np.zeros(size)
    medians[present] = middle / 2 - present * span_db
    return medians


def _merge(
    branches: Branches, owner: Ints, usual_offline: float, thresholds: Thresholds
) -> tuple[Branches, Flags]:
    """Combine branches by owner. The first branch of each owner is its own homes."""
    size = int(owner.max(initial=-1)) + 1

    def total(values: Floats | Flags) -> Floats:
        return np.bincount(owner, values, size).astype(float)

    def least(where: Flags) -> Floats:
        result = np.full(size, np.nan)
        np.fmin.at(result, owner[where], branches.loss_db[where])
        return result

    # A fault above costs every branch at least as much, so the least loss is the common one.
    bad = branches.loss_db > 0
    least_db = known_or(least(branches.firm), least(bad))
    with np.errstate(invalid="ignore"):
        apart_db = np.abs(branches.loss_db - least_db[owner])
    agrees = bad & ((branches.loss_db == least_db[owner]) | (apart_db < 0.75 * thresholds.fault_loss_db))
    # A few scattered homes that tell another story count neither for nor against.
    supports = agrees | branches.firm
    no_light = least_db == np.inf
    witnesses = np.where(no_light[owner], branches.reporting, branches.rated)
    opposes = ~bad & (witnesses > 0)

    supporters, bad_homes = total(supports), total(branches.bad * supports)
    reporting, offline = total(branches.reporting), total(branches.offline * supports)
    most = bad_homes * 2 > total(witnesses * (supports | opposes))
    most &= ~(no_light & _switched_off(offline, bad_homes, reporting, usual_offline))
    # Two whole branches beside one that is provably fine are two faults, not one above them.
    two_faults = (supporters == 2) & (total(branches.firm) == 2) & (total(opposes & branches.clear) > 0)
    by_own_homes = branches.firm[:size]
    common = most & (((supporters > total(opposes)) & ~two_faults) | by_own_homes)

    weight = branches.bad * agrees
    mean_db = total(np.where(np.isfinite(branches.loss_db), branches.loss_db, 0.0) * weight) / np.maximum(
        total(weight), 1
    )
    firm = common & (bad_homes >= thresholds.fault_min_homes)
    merged = Branches(
        loss_db=np.where(common, np.where(no_light, np.inf, mean_db), 0.0),
        reporting=reporting,
        rated=total(branches.rated),
        bad=bad_homes * common,
        offline=offline,
        gasping=total(branches.gasping * supports),
        by_data=total(branches.by_data * supports),
        clear=total(branches.clear) > 0,
        firm=firm,
    )
    return merged, firm & ((supporters >= 2) | by_own_homes)


def _seen_from_above(
    plant: Plant,
    readings: Readings,
    rows: Ints,
    below: Branches,
    input_loss_db: Floats,
    output_loss_db: Floats,
) -> Branches:
    """Elements as branches of their parents: an element's own reading speaks for all below it."""
    thresholds = plant.thresholds
    amplifier = plant.network.kind[rows] == Kind.AMPLIFIER
    has_input = amplifier & ~np.isnan(readings.input_dbm[rows])
    metered = has_input | ~np.isnan(readings.output_dbm[rows])
    own_db = np.where(has_input, input_loss_db, output_loss_db)
    loss_db = np.where(metered, np.where(own_db >= thresholds.fault_loss_db, own_db, 0.0), below.loss_db)
    weight = np.maximum(below.reporting, thresholds.fault_min_homes)
    bad = np.where(metered, weight * (loss_db > 0), below.bad)
    # An amplifier may hold its output whatever its input, so behind one only darkness is firm evidence.
    hidden = amplifier & ~has_input & (loss_db < np.inf)
    rated = np.where(metered, weight * ~np.isnan(own_db), below.rated)
    return Branches(
        loss_db=loss_db,
        reporting=np.where(metered, weight, below.reporting),
        rated=np.where(hidden & (loss_db == 0), 0.0, rated),
        bad=bad,
        offline=below.offline * ~metered,
        gasping=below.gasping * ~metered,
        by_data=below.by_data * ~metered,
        clear=np.where(metered, own_db < thresholds.fault_loss_db / 2, below.clear),
        firm=(bad >= thresholds.fault_min_homes) & ~hidden,
    )
