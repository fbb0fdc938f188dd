// Division by a size, with the reciprocal that the host has taken. `Shader::divisor` fills the struct.

struct Divisor {
    value: u32,
    // (1 − 3·2⁻²³)/value, which is low by more than the roundings of `divide` can add.
    reciprocal: f32,
    // ⌈2²¹/value⌉. A struct in a uniform takes 16 bytes.
    @size(8) multiplier: u32,
}

// The quotient, rounded down. It is exact for every numerator below 2³¹.
fn divide(numerator: u32, divisor: Divisor) -> u32 {
    // The estimate is never too large, and leaves a remainder below value + 1408.
    let estimate = u32(f32(numerator) * divisor.reciprocal);
    let excess = max(bitcast<i32>(numerator - estimate * divisor.value - divisor.value), -1);
    // 1 + ⌊excess/value⌋, for which 21 bits are enough.
    return estimate + ((bitcast<u32>(excess) * divisor.multiplier + (1u << 21u)) >> 21u);
}
