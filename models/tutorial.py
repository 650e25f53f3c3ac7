"""A satellite plate with a built-in battery: from sketch to formula to mesh, and back. See docs/tutorial.md."""

import rcnet as rc

# 1. Sketch it
sketch = rc.load("models/plate_placed.yaml")
state = rc.steady(sketch)
print(state)
rc.plot.save(rc.draw(sketch, state), "sketch.png")

# 2. Read its formula
print(rc.symbolic.formulas(sketch, "battery", names=True))
print(rc.sensitivity(sketch, "battery"))
print(rc.solve_for(sketch, ["P"], given={"battery": "75 degC"}).parameters)

# 3. Mesh it
mesh = rc.to_mesh(sketch)
print(rc.converge(mesh, "0.02 K"))
rc.plot.save(rc.transient(mesh, until="6 h", every="1 min").plot(), "duty_cycle.png")

# 4. Correct the sketch
trip = rc.round_trip(sketch)
print(trip)
rc.plot.save(trip.plot(), "section.png")

# 5. Use it
corrected = trip.corrected_model
print(rc.symbolic.formulas(corrected, "battery", names=True))
print(rc.solve_for(corrected, ["P"], given={"battery": "75 degC"}).parameters)
print(rc.periodic(corrected).extremes["battery"])
rc.save(corrected, "corrected.yaml")
