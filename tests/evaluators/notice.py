"""Notice 96 and the ordinance's limits, transcribed for one home and one carrier at a time.

Nothing here is shared with the product's formulas or tables.
"""

from math import inf, isnan, log10

E_CHARGE = 1.602e-19
E_PHOTON = 1.278e-16

# B in MHz; C/N at the terminal, the output, the output with good wiring and the input; h; least level.
TABLE = {
    "64qam": (5.3, 26, 27, 26, 28, 33, 49),
    "256qam": (5.3, 32, 33, 33, 34, 39, 55),
    "j382-256qam": (5.71, 26, 27, 26, 28, 33, 49),
    "j382-1024qam": (5.71, 33, 35, 35, 36, 39, 56),
    "j382-4096qam-4/5": (5.71, 37, None, None, None, None, 60),
    "j382-4096qam-5/6": (5.71, 40, None, None, None, None, 63),
    "isdb-t": (5.6, 24, 25, 24, 25, 33, 47),
    "isdb-s-qpsk": (28.86, 8, 9, 9, 9, 24, 48),
    "isdb-s-8psk": (28.86, 11, 14, 14, 15, 24, 48),
    "isdb-s3-qpsk": (33.7561, 8, 9, 9, 10, 24, 48),
    "isdb-s3-8psk": (33.7561, 11, 12, 12, 13, 24, 48),
    "isdb-s3-16apsk-7/9": (33.7561, 13, 14, 14, 15, 24, 48),
    "isdb-s3-16apsk-9/10": (33.7561, 17, 18, 18, 19, 24, 48),
}


def linear(db):
    return 10 ** (db / 10)


def in_series(*cn_db):
    return -10 * log10(sum(linear(-each) for each in cn_db if each is not None and not isnan(each)))


def rin(rin_tx_db, amplifiers):
    """Paragraph 3, over (noise figure in dB, input in dBm)."""
    return linear(rin_tx_db) + sum(2 * E_PHOTON * linear(nf) / linear(p) for nf, p in amplifiers)


def d(m, r, pr, rin, id0, ieq):
    return 0.5 * (m * r * pr) ** 2 / (rin * (r * pr) ** 2 + 2 * E_CHARGE * (id0 + r * pr) + ieq**2)


def cn_intensity(b, *link):
    """Paragraph 1."""
    return 10 * log10(d(*link) / b)


def cn_fm(b, f, delta_f, cn_mod_db, *link):
    """Paragraph 2."""
    return 10 * log10(1 / (2 * b) * delta_f**2 / f**2 / (1 / linear(cn_mod_db) + 1 / d(*link)))


def cn_wavelengths(b, m, r, powers, rins, id0, ieq):
    """The committee's formula. The first wavelength is the wanted one."""
    noise = sum(n * (r * p) ** 2 + 2 * E_CHARGE * r * p for p, n in zip(powers, rins, strict=True))
    return 10 * log10(0.5 * (m * r * powers[0]) ** 2 / (noise + 2 * E_CHARGE * id0 + ieq**2) / b)


def floor_margin_db(signal, receiver, fibre_dbm):
    rated_db = inf if isnan(receiver.min_input_dbm) else fibre_dbm - receiver.min_input_dbm
    if all(group.system.name.startswith("isdb-s") for group in signal.plan.groups):
        return rated_db
    floor_w = 6.3e-5 if signal.fm_omi is None else 3.16e-5
    if linear(receiver.min_input_dbm) / 1000 <= floor_w:
        return rated_db
    return min(rated_db, 10 * log10(linear(fibre_dbm - receiver.wdm_loss_db) / 1000 / floor_w))


def cn_margins(signal, receiver, fibre_dbm, rin_per_hz, in_home_db):
    """(margin, check, system, C/N at the input, C/N at the output) for every carrier and judged point."""
    pr = linear(fibre_dbm - receiver.wdm_loss_db) / 1000
    link = (
        receiver.responsivity_a_per_w,
        pr,
        rin_per_hz,
        receiver.dark_current_a,
        receiver.noise_current_a_per_rthz,
    )
    for group in signal.plan.groups:
        mhz, terminal, output, relaxed, input_, _, _ = TABLE[group.system.name]
        for carrier in group.carriers:
            if signal.fm_omi is None:
                at_input = cn_intensity(mhz * 1e6, group.omi, *link)
            else:
                fm = carrier.frequency_mhz, group.deviation_mhz, group.modulator_cn_db_hz, signal.fm_omi
                at_input = cn_fm(mhz * 1e6, *fm, *link)
            at_output = in_series(at_input, group.headend_cn_db, receiver.rf_cn_db)
            shown = group.system.name, at_input, at_output
            if input_ is not None:
                yield at_input - input_, "cn_input", *shown
                yield at_output - (relaxed if in_home_db >= 45 else output), "cn_output", *shown
            if input_ is None or not isnan(in_home_db):
                yield in_series(at_output, in_home_db) - terminal, "cn_terminal", *shown
