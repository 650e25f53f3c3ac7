# The public names. They load on first use: see rcnet.core.lazy.
from rcnet.symbolic.formula import Formula as Formula
from rcnet.symbolic.integral import integral_method as integral_method
from rcnet.symbolic.inverse import solve_for as solve_for
from rcnet.symbolic.profiles import profile as profile
from rcnet.symbolic.properties import biot_numbers as biot_numbers
from rcnet.symbolic.properties import layers as layers
from rcnet.symbolic.responses import step_response as step_response
from rcnet.symbolic.responses import time_constants as time_constants
from rcnet.symbolic.responses import transfer_function as transfer_function
from rcnet.symbolic.steady_state import formulas as formulas
from rcnet.symbolic.steady_state import resistance as resistance
from rcnet.symbolic.steady_state import steady as steady
