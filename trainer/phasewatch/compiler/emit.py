"""Optimises the kernel's LLVM code for one target, and writes an object file."""

import io
import sys
from pathlib import Path

from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection
from llvmlite import binding

from phasewatch.compiler.targets import TARGETS, Target
from phasewatch_edge.files import write_atomically

# All that the kernel may ask of the C library. None of it allocates.
ALLOWED_SYMBOLS = frozenset(
    {"cos", "exp", "floor", "log", "pow", "sin", "sincos", "sqrt", "memcpy", "memmove", "memset"}
    | {"_GLOBAL_OFFSET_TABLE_"}
)


def emit(source: str, name: str) -> bytes:
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    target = Target(binding.get_process_triple()) if name == "host" else TARGETS[name]
    for option in target.options:
        binding.set_option("phasewatch", option)
    machine = binding.Target.from_triple(target.triple).create_target_machine(
        cpu=target.cpu,
        features=target.features,
        opt=3,
        reloc="pic",
        codemodel="small" if "linux" in target.triple else "jitdefault",
    )
    module = binding.parse_assembly(source)
    module.triple, module.data_layout = target.triple, str(machine.target_data)
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.slp_vectorization = True
    # The second pass sees through what Numba's calling convention hid from the first.
    for _ in range(2):
        builder = binding.create_pass_builder(machine, tuning)
        builder.getModulePassManager().run(module, builder)
    if target.helpers:
        helpers = binding.parse_assembly(target.helpers)
        helpers.triple, helpers.data_layout = module.triple, module.data_layout
        module.link_in(helpers)
    code: bytes = machine.emit_object(module)
    needed = {f.name for f in module.functions if f.is_declaration and "llvm." not in f.name}
    if code.startswith(b"\x7fELF"):
        needed |= undefined_symbols(code)
    if needed - ALLOWED_SYMBOLS:
        raise RuntimeError(f"the kernel needs {sorted(needed - ALLOWED_SYMBOLS)} on {name}")
    return code


def undefined_symbols(code: bytes) -> set[str]:
    return {
        symbol.name
        for section in ELFFile(io.BytesIO(code)).iter_sections()
        if isinstance(section, SymbolTableSection)
        for symbol in section.iter_symbols()
        if symbol.name and symbol["st_shndx"] == "SHN_UNDEF"
    }


if __name__ == "__main__":
    write_atomically(sys.argv[3], emit(Path(sys.argv[1]).read_text(), sys.argv[2]))
