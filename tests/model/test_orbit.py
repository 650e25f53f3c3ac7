import math

import numpy as np
import pytest
from pytest import approx

import rcnet as rc

PERIOD = 5668.14
DARK = {"solar": 0, "infrared": 1}


def absorbed(**orbit):
    """The repeating cycle of a massless face, whose rise in K is its load in W/m²."""
    net = rc.Network()
    net.add_nodes_from([("base", {"T": 100}), ("face", {"Q": rc.Orbit(altitude="500 km", area=1, **orbit)})])
    net.add_edge("face", "base", "out", G=1)
    return rc.periodic(net, every=20)


@pytest.mark.parametrize(("face", "view"), [("nadir", 0.8598), ("ram", 0.2673), ("north", 0.2673), ("zenith", 0)])
def test_infrared_follows_the_view_of_the_planet(face, view):
    result = absorbed(beta=0, face=face, **DARK)
    assert result.period == approx(PERIOD, abs=0.01)
    assert result.flows["out"] == approx(view, abs=5e-5)


@pytest.mark.parametrize("beta", [0, 45, 75])
def test_the_eclipse_is_that_of_a_cylindrical_shadow(beta):
    cosine = math.sqrt(1 - (6371 / 6871) ** 2) / math.cos(math.radians(beta))
    eclipse = math.acos(min(cosine, 1)) / math.pi
    result = absorbed(beta=f"{beta} deg", face="sun", solar=1, albedo=0, infrared=0)
    assert result.mean_flows["out"] == approx(1 - eclipse, abs=1e-9)
    assert beta or eclipse == approx(0.3778, abs=5e-5)


def test_a_tilted_face_agrees_with_rays_cast_in_space():
    normal, beta, radius = np.array([-1, 2, 1]) / math.sqrt(6), math.radians(30), 6871 / 6371
    result = absorbed(beta=beta, face=[-1, 2, 1], absorptivity=0.6, emissivity=0.8, start="40 deg")
    rays = np.random.default_rng(0).normal(size=(400_000, 3))
    rays /= np.linalg.norm(rays, axis=1)[:, None]
    view = 4 * np.mean(np.maximum(rays @ normal, 0) * (-rays[:, 0] > math.sqrt(1 - radius**-2)))
    angle = math.radians(40) + 2 * math.pi * result.time / result.period
    up = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    ahead = np.column_stack([-np.sin(angle), np.cos(angle), 0 * angle])
    sun = np.array([math.cos(beta), 0, math.sin(beta)])
    facing = (normal[0] * up + normal[1] * ahead + normal[2] * np.array([0, 0, 1])) @ sun
    shaded = (up @ sun < 0) & (np.linalg.norm(np.cross(radius * up, sun), axis=1) < 1)
    light = np.maximum(facing, 0) * ~shaded + 0.3 * view * np.maximum(up @ sun, 0)
    assert result.flows["out"] == approx(0.6 * 1361 * light + 0.8 * 237 * view, rel=0.01)


@pytest.mark.parametrize(
    ("orbit", "words"),
    [({"beta": 30, "face": "nadir"}, "Write '30 deg'"), ({"beta": 0, "face": "nadri"}, "Did you mean 'nadir'")],
)
def test_a_slip_in_an_orbit_is_named(orbit, words):
    with pytest.raises(rc.ModelError, match=words):
        absorbed(**orbit)
