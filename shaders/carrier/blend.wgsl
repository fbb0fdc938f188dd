// Blends the gas's two frames, into one vector for each cell. Twin of `PointSampler::prepare`.

struct Params {
    blend: real,
    first: u32,
    cells: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> blended_gas: array<vec4<real>>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell < params.cells {
        blended_gas[params.first + cell] = vec4(gas_in(cell, params.blend), 0.0);
    }
}
