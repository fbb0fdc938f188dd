// Integers of 64 bits, as their low word and their high one.

alias Wide = vec2<u32>;

fn widen(value: i32) -> Wide {
    return Wide(bitcast<u32>(value), bitcast<u32>(value >> 31u));
}

fn add_wide(a: Wide, b: Wide) -> Wide {
    return a + b + Wide(0u, u32(a.x + b.x < a.x));
}

// The high word of a·b.
fn high_product(a: vec3<u32>, b: vec3<u32>) -> vec3<u32> {
    const HALF = vec3(16u);
    const LOW = vec3(0xffffu);
    let first = (a >> HALF) * (b & LOW) + (((a & LOW) * (b & LOW)) >> HALF);
    let second = (a & LOW) * (b >> HALF) + (first & LOW);
    return (a >> HALF) * (b >> HALF) + (first >> HALF) + (second >> HALF);
}
