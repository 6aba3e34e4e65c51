from pvcore.io.datasheets import Datasheet

KEYS = ("i_sc", "v_oc", "i_mp", "v_mp", "cells_in_series", "alpha_sc", "beta_voc")
MODULES = {
    "540 W": (13.847, 49.5, 12.965, 41.65, 72, 0.005262, -0.13959),
    "KC200GT": (8.21, 32.9, 7.61, 26.3, 54, 3.18e-3, -0.123),
    "SM55": (3.45, 21.7, 3.15, 17.4, 36, 1.2e-3, -0.076),
    "ST40": (2.68, 23.3, 2.41, 16.6, 42, 3.5e-4, -0.1),
}


def values(module="540 W", **changes):
    return dict(zip(KEYS, MODULES[module], strict=True)) | changes


def sheet(module="540 W", **changes):
    return Datasheet.from_mapping(values(module, **changes))
