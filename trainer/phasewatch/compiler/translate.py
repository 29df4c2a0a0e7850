"""Turns the Numba source into LLVM code that is not yet tied to a processor."""

import sys

from llvmlite import binding
from numba import cfunc

from phasewatch_edge.engine.kernels import pipeline
from phasewatch_edge.engine.loader import ENTRY_POINT
from phasewatch_edge.files import write_atomically


def translate() -> str:
    compiled = cfunc(pipeline.SIGNATURE, error_model="numpy")(pipeline.run)
    module = binding.parse_assembly(compiled.inspect_llvm())
    for value in [*module.functions, *module.global_variables]:
        if value.name == compiled.native_name:
            value.name = ENTRY_POINT
        elif not value.is_declaration:
            value.linkage = "internal"
    return str(module)


if __name__ == "__main__":
    write_atomically(sys.argv[1], translate().encode())
