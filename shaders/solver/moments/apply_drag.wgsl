// Drag alone, in place: the deferred half step, before the state is observed.

@group(0) @binding(6) var<storage, read_write> states: array<real>;

fn drag_cell(thread: Thread) {
    let place = place_of(thread_index(thread));
    if place.z >= params.planes {
        return;
    }
    let first = address(place.x, place.y, place.z + sizes.slab_halo);
    var w = load(first);
    if params.has_drag != 0u {
        before_sweep(&w, place + vec3(0u, 0u, params.first_plane));
        for (var c = 1u; c < COMPONENTS; c++) {
            states[first + c * BLOCK] = w[c];
        }
    }
    report_state(w);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    drag_cell(thread);
    send_report(thread);
}
