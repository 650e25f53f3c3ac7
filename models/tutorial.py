"""A satellite plate with a built-in battery, from a sketch to a formula to a mesh. See docs/tutorial.md."""

import rcnet as rc

# 1. Sketch it
sketch = rc.Network(parameters={"P": "1 W", "k": "30 W/m/K", "L": "80 mm", "A": "160 mm^2"})
sketch.add_node("base", T="300 K")
sketch.add_node("battery", C="173 J/K", Q="P")
sheet = rc.Slab(k="k", length="L", area="A")
foam = rc.Slab(k=0.03, length="6 mm", area="140 mm * 80 mm")
sketch.add_edge("battery", "base", "direct", link=sheet)
sketch.add_edge("battery", "far_sheet", "foam", link=foam)
sketch.add_edge("far_sheet", "base", "indirect", link=sheet)
sketch.add_probe("hottest", max="direct")

state = rc.steady(sketch)
print(state)
rc.plot.save(rc.draw(sketch, state), "sketch.png")

# 2. Read its formula
print(rc.symbolic.formulas(sketch, "battery", names=True))
print(rc.sensitivity(sketch, "battery"))
print(rc.solve_for(sketch, ["P"], given={"battery": "75 degC"}).parameters)

# 3. Give it length, and follow it in time
load = rc.Pulse(high="1 W", width="30 min", period="90 min")
cfrp = rc.Material(k=30, rho=1500, c=840)
cell = rc.Material(k=35, rho=2400, c=900)
strip = rc.Network(materials={"cfrp": cfrp, "cell": cell, "both": {"mix": {"cfrp": 0.25, "cell": 0.75}}})
strip.add_node("base", T="300 K")
bare = rc.Slab(material="cfrp", length="80 mm", area="160 mm^2")
pack = rc.Slab(material="both", length="140 mm", area="640 mm^2", Q=load)
strip.add_edge("near_edge", "base", "inboard", link=bare)
strip.add_edge("far_edge", "near_edge", "pack", link=pack)
strip.add_edge("tip", "far_edge", "outboard", link=bare)
strip.add_probe("hottest", max=["pack", "outboard"])

fine = rc.refine(strip, 50)
print(rc.time_constants(fine, 3))
rc.plot.save(rc.transient(fine, until="6 h", every="1 min").plot(), "duty_cycle.png")
print(rc.periodic(fine).extremes["hottest"])

# 4. Mesh it
sheets = rc.Material(k=[30, 1.25])  # along the plate, and through it
section = rc.Network()
section.add_node("base", T="300 K")
section.add_body(
    "plate",
    depth="80 mm",
    regions={
        "sheets": {"material": sheets, "x": [0, "300 mm"], "y": [0, "16 mm"]},
        "core": {"material": {"k": 0.03}, "y": ["2 mm", "14 mm"]},
        "battery": {"material": {"k": [35, 1.5]}, "x": ["80 mm", "220 mm"], "y": ["2 mm", "8 mm"], "Q": "1 W"},
    },
    surfaces={"root": {"x": 0, "to": "base"}},
)
section.add_probe("hottest", max="plate")

meshed = rc.converge(section, "0.02 K")
print(meshed.convergence)
rc.plot.save(meshed.field("plate").plot(), "section.png")

# 5. See how far off the sketch was
print(rc.compare({"sketch": sketch, "strip": strip, "section": section}, of="hottest"))
