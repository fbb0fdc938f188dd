// Drag at the nodes, in place. The projection follows, unless the state is to be observed.
// Twin of `settle` in cpu.rs.

@group(0) @binding(5) var<storage, read_write> results: array<real>;

fn settle(thread: Thread) {
    let place = place_of(thread);
    if place.y >= params.first_plane + params.planes {
        return;
    }
    var nodes = held_nodes(place);
    if params.has_drag != 0u {
        for (var node = 0u; node < 3u; node++) {
            let midpoint = 3u * vec2(place.x, place.y / 2u) + select(vec2(1u), vec2(place.y % 2u * 2u), vec2(0u, 1u) == vec2(node));
            var w = nodes[node];
            apply_drag(&w, params.drag_map, gas_downstream(vec3(midpoint.x, 0u, midpoint.y), params.lead));
            nodes[node] = w;
        }
    }
    store(place, linear_through(nodes), params.is_last == 0u);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    settle(thread);
    send_report(thread);
}
