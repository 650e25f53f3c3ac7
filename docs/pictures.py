"""Draws the pictures of the how-to pages. Run it from the root of the checkout."""

from pathlib import Path

import matplotlib

import rcnet as rc

matplotlib.use("Agg")
FOLDER = Path(__file__).parent / "pictures"


def student():
    wall = rc.load("models/composite_wall.yaml")
    found = rc.solve_for(wall, ["q", "k_B"], given={"AB": 250, "BC": 210})
    return rc.symbolic.profile(rc.with_parameters(wall, found.parameters)).plot()


def electronics():
    result = rc.transient(rc.load("models/six_mosfets.yaml"), "2 min", every="0.1 s")
    return result.plot(names=["switch[1].junction", "switch[1].case", "plate", "air"])


def spacecraft():
    cold = rc.with_parameters(rc.load("models/cubesat_faces.yaml"), {"beta": 0, "P": "0.5 W"})
    return rc.transient(cold, "8 h", every="30 s").plot(names=["battery", "frame", "side[1].skin"])


def battery():
    result = rc.transient(rc.load("models/pack.yaml"), "1 h", every="5 s")
    return result.plot(names=["row[2].cell[12].core", "row[2].cell[1].core", "row[2].cell[12].outlet"])


def building():
    result = rc.transient(rc.load("models/house.yaml"), "365 d", every="2 h")
    return rc.plot.demand_history(result)


if __name__ == "__main__":
    for draw in (student, electronics, spacecraft, battery, building):
        rc.plot.save(draw(), FOLDER / f"{draw.__name__}.png")
