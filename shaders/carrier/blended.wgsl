// The gas in the copy that `blend.wgsl` has made.

@group(0) @binding(2) var<storage, read> blended_gas: array<vec4<real>>;

// A `blend` other than 0 stands for the copy's second time.
fn gas_in(cell: u32, blend: real) -> vec3<real> {
    let first = select(0u, gas_cells(0u) * gas_cells(1u) * gas_cells(2u), GAS_TIMES > 1u && blend != 0.0);
    return blended_gas[first + cell].xyz;
}
