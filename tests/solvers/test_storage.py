"""Stored heat against its closed form, and back."""

import numpy as np
from pytest import approx

import rcnet as rc
from rcnet.system.assembly import build


def storage_of(**node):
    net = rc.Network(temperature_unit="degC", initial=0)
    net.add_nodes_from([("air", {"T": 0}), ("block", node)])
    net.add_edge("block", "air", G=1)
    return build(net).equations.storage


def states(rises):
    return np.column_stack([rises, np.zeros(len(rises))])


def test_a_parabolic_capacity_stores_a_cubic_from_nanokelvins_to_a_furnace():
    storage, rises = storage_of(C="400 + T + T^2/100"), np.array([-200, -4, -1e-9, 0, 1e-9, 3.3, 1500])
    scaled = storage.scaled_enthalpy(states(rises))
    assert scaled[:, 0] * storage.mass[0] == approx(400 * rises + rises**2 / 2 + rises**3 / 300, rel=1e-12, abs=0)
    assert storage.rise(scaled, np.zeros(2))[:, 0] == approx(rises, rel=1e-12, abs=0)


def test_a_tabulated_capacity_with_a_sharp_melt_is_inverted_on_both_sides_and_within():
    table = {"versus_T": [[-10, 100], [10, 300], [10.5, 100]]}
    storage = storage_of(C=table, latent={"heat": 1000, "from": 20, "to": 20})
    rises = np.array([-15, 10.25, 20 - 1e-8, 20 + 5e-6, 30])
    heats = np.array([-2000, 2562.5, 3550 - 1e-6, 4050 + 5e-4, 5550])
    assert storage.rise(states(heats / storage.mass[0]), np.zeros(2))[:, 0] == approx(rises, abs=1e-11)
