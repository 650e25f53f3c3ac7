# The public names. They load on first use: see rcnet.core.lazy.
# ruff: noqa: F401
from rcnet.plot.maps import material_map as material_map
from rcnet.plot.style import save as save

# isort: split
# Not public: the `plot` methods of results reach these through `rcnet.core.display.plotting`.
from rcnet.plot.bars import ranked_bars
from rcnet.plot.curves import history, steady_temperatures
from rcnet.plot.expressions import demand_history, expression_history
from rcnet.plot.fits import fitted_curves
from rcnet.plot.linear_responses import bode, prediction_errors, response_curves, zth
from rcnet.plot.link_profiles import link_profile
from rcnet.plot.maps import line_profile, temperature_map
from rcnet.plot.model_ladders import ladder
from rcnet.plot.placed_sketch import sketch_beside_mesh
from rcnet.plot.schematics.drawing import schematic_svg
from rcnet.plot.sweeps import spread_plot, sweep_plot
from rcnet.plot.zones import zone_maps, zone_movie
