"""Loads the kernel's object file straight into memory, as macOS and Windows need."""

from pathlib import Path

from llvmlite import binding

from phasewatch_edge.engine.loader import ENTRY_POINT

# The code lives only as long as its engine.
_engines: list[object] = []


def load_object(path: Path) -> int:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.add_object_file(str(path))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(ENTRY_POINT))
