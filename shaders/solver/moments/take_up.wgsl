// Each cell takes up a table's values at its centre. Twin of `Uptake` in src/solver/moments/sweep.rs.

struct Params {
    matrix: array<vec4<real>, 3>,
    offset: vec3<real>,
    blend: real,
    first_plane: u32,
    planes: u32,
    first: u32,
    count: u32,
    adds: u32,
    is_velocity: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> states: array<real>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let place = place_of(thread_index(thread));
    if place.z >= params.planes {
        return;
    }
    let cell = address(place.x, place.y, place.z + sizes.slab_halo);
    let taps = taps_of(place + vec3(0u, 0u, params.first_plane));
    var values = table_at(taps, params.blend, false);
    if params.is_velocity != 0u {
        values = gas_at(taps, params.blend, false);
    }
    for (var i = 0u; i < params.count; i++) {
        let at = cell + (params.first + i) * BLOCK;
        let value = dot(params.matrix[i].xyz, values) + params.offset[i];
        states[at] = select(value, states[at] + states[cell] * value, params.adds != 0u);
    }
}
