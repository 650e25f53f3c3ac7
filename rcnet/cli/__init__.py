"""The command line."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from rcnet.cli.terminal import complain, reporting
from rcnet.core.errors import ModelError, RcnetError
from rcnet.core.files import Terminated, one_command, unwinding_on_termination

_OBJECTS_PER_COLLECTION = 200_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit code is 0, 2 for bad input, or 1 for a solve that failed."""
    if arguments is None:  # the process is rcnet's own, and the collector would go through its imports in vain
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        atexit.register(gc.freeze)
    try:
        with reporting(), one_command(), unwinding_on_termination():
            from rcnet.cli.parsing import parse

            command = parse(sys.argv[1:] if arguments is None else list(arguments))
            return command()
    except RcnetError as error:
        complain(str(error))
        return 2 if isinstance(error, ModelError) else 1
    except KeyboardInterrupt:
        complain("interrupted.")
        return 130
    except Terminated as request:
        complain("terminated. No file is left half written.")
        return request.status
    except MemoryError:
        complain("out of memory. Use fewer cells or fewer outputs.")
        return 1
    except Exception as error:
        if os.environ.get("RCNET_DEBUG"):
            raise
        complain(f"a fault in rcnet itself ({type(error).__name__}: {error}). Set RCNET_DEBUG=1 to see where.")
        return 1
