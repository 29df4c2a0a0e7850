"""LLVM code that converts 64-bit integers, for which 32-bit ARM has no instruction."""

_TO_DOUBLE = """
define arm_aapcscc double @{name}(i64 %whole) nounwind {{
  %shifted = lshr i64 %whole, 32
  %high = trunc i64 %shifted to i32
  %low = trunc i64 %whole to i32
  %high_real = {conversion} i32 %high to double
  %low_real = uitofp i32 %low to double
  %scaled = fmul double %high_real, 4294967296.0
  %real = fadd double %scaled, %low_real
  ret double %real
}}
"""
_FROM_DOUBLE = """
define arm_aapcscc i64 @__aeabi_d2lz(double %real) nounwind {
  %negative = fcmp olt double %real, 0.0
  %negated = fneg double %real
  %size = select i1 %negative, double %negated, double %real
  %shifted = fdiv double %size, 4294967296.0
  %high = fptoui double %shifted to i32
  %high_real = uitofp i32 %high to double
  %scaled = fmul double %high_real, 4294967296.0
  %rest = fsub double %size, %scaled
  %low = fptoui double %rest to i32
  %high_wide = zext i32 %high to i64
  %low_wide = zext i32 %low to i64
  %placed = shl i64 %high_wide, 32
  %magnitude = or i64 %placed, %low_wide
  %opposite = sub i64 0, %magnitude
  %whole = select i1 %negative, i64 %opposite, i64 %magnitude
  ret i64 %whole
}
"""

_TO_SINGLE = """
define arm_aapcscc float @{name}(i64 %whole) nounwind {{
  %low = trunc i64 %whole to i32
  %widened = {extension} i32 %low to i64
  %fits = icmp eq i64 %widened, %whole
  br i1 %fits, label %small, label %large
small:
  %real = {conversion} i32 %low to float
  ret float %real
large:
  %double = {conversion} i64 %whole to double
  %rounded = fptrunc double %double to float
  ret float %rounded
}}
"""

TO_SINGLE = _TO_SINGLE.format(name="__aeabi_l2f", extension="sext", conversion="sitofp")
TO_SINGLE += _TO_SINGLE.format(name="__aeabi_ul2f", extension="zext", conversion="uitofp")
TO_AND_FROM_DOUBLE = (
    _TO_DOUBLE.format(name="__aeabi_l2d", conversion="sitofp")
    + _TO_DOUBLE.format(name="__aeabi_ul2d", conversion="uitofp")
    + _FROM_DOUBLE
)
