// A table in its two frames.

@group(0) @binding(2) var<storage, read> earlier_frame: array<real>;
@group(0) @binding(3) var<storage, read> later_frame: array<real>;

fn gas_component(cell: u32, component: u32, blend: real) -> real {
    if component >= GAS_COMPONENTS {
        return 0.0;
    }
    let at = cell * GAS_COMPONENTS + component;
    return earlier_frame[at] * (1.0 - blend) + later_frame[at] * blend;
}

// `blend` is the weight of the later frame.
fn gas_in(cell: u32, blend: real) -> vec3<real> {
    return vec3(gas_component(cell, 0u, blend), gas_component(cell, 1u, blend), gas_component(cell, 2u, blend));
}
