"""Limits of size and nesting. Each lies far above real use, and is checked before the work starts."""

FILE_BYTES = 1_000_000_000  # any file that is read
EXPRESSION_LENGTH = 10_000  # characters
EXPRESSION_DEPTH = 150  # nested operations, with parameters written out
EXPRESSION_SIZE = 20_000  # operations, with time- and temperature-dependent parameters written out
PARAMETER_DEPTH = 100  # parameters defined through one another
MODEL_FILE_BYTES = 20_000_000
FILE_DEPTH = 40  # mappings and lists inside one another
ALIAS_VALUES = 1_000_000  # values that YAML aliases repeat
NUMBER_DIGITS = 400
LINK_SEGMENTS = 1_000_000  # in a refined graph
BODY_CELLS = 250_000_000  # voids included; the memory of the machine usually comes first
STACK_LAYERS = 1_000_000
THINNEST = 1e-10  # of a body's extent: edges that are closer are one
GRID_PROBES = 10_000  # in one grid of probes
OUTPUT_TIMES = 10_000_000
OUTPUT_VALUES = 200_000_000  # times × reported quantities
LOAD_SWITCHES = 20_000_000  # in one run
TIME_STEPS = 20_000_000
THERMOSTAT_SWITCHES = 1_000_000
RUNAWAY_KELVIN = 10_000.0  # a self-heating model that passes this has run away
LADDER_STAGES = 200  # in a conversion between Foster and Cauer
TABLE_COLUMNS = 20_000
TABLE_CELLS = 50_000_000  # in an Excel sheet
