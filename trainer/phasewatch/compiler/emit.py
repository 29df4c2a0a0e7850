"""Optimises the kernel's LLVM code for one target, and writes an object file."""

import sys
from pathlib import Path

from llvmlite import binding

from phasewatch.compiler.symbols import undefined_symbols
from phasewatch.compiler.targets import TARGETS, host_target
from phasewatch_edge.files import write_atomically


def emit(source: str, name: str) -> bytes:
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    target = host_target(binding.get_process_triple()) if name == "host" else TARGETS[name]
    # Most loops run once or twice. Unrolled, they would double the kernel's size, and be slower.
    for option in ("-unroll-runtime=false", *target.options):
        binding.set_option("phasewatch", option)
    machine = binding.Target.from_triple(target.triple).create_target_machine(
        cpu=target.cpu,
        features=target.features,
        opt=3,
        reloc=target.relocation,
        codemodel=target.code_model,
    )
    module = binding.parse_assembly(source)
    module.triple, module.data_layout = target.triple, str(machine.target_data)
    for function in module.functions:
        function.name = dict(target.renamed).get(function.name, function.name)
        if target.is_compact and not function.is_declaration:
            function.add_function_attribute("optsize")
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    # The second pass sees through what Numba's calling convention hid from the first.
    for _ in range(2):
        builder = binding.create_pass_builder(machine, tuning)
        builder.getModulePassManager().run(module, builder)
    if target.helpers:
        helpers = binding.parse_assembly(target.helpers)
        helpers.triple, helpers.data_layout = module.triple, module.data_layout
        added = [function.name for function in helpers.functions]
        module.link_in(helpers)
        for helper in added:  # So that they cannot clash with a toolchain's own.
            module.get_function(helper).linkage = "internal"
    code: bytes = machine.emit_object(module)
    if missing := undefined_symbols(code) - target.provides:
        raise RuntimeError(f"the kernel needs {sorted(missing)} on {name}")
    return code


if __name__ == "__main__":
    write_atomically(sys.argv[3], emit(Path(sys.argv[1]).read_text("utf-8"), sys.argv[2]))
