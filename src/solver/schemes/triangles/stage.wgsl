// One of Heun's stages, and the projection. In the second, `results` holds the step's start.
// Twin of `stage` in cpu.rs.

// For each Gauss point of each side: 1 if it is open, and the state beyond it.
@group(0) @binding(2) var<storage, read> inflow_table: array<real>;
@group(0) @binding(3) var<storage, read> states: array<real>;
@group(0) @binding(4) var<storage, read_write> results: array<real>;

fn load_trace(place: vec2<u32>, point: u32) -> State {
    var w: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        w[c] = states[address(place, point, c)];
    }
    return w;
}

// The number of `point` among the Gauss points of the domain's side that its edge is parallel to.
fn side_face(place: vec2<u32>, point: u32) -> u32 {
    let axis = point / 2u;
    return 2u * select(place.x, place.y / 2u, axis == 0u) + (point ^ axis ^ place.y) % 2u;
}

// Counts what has left at `point`, if that lies on a side of the domain.
fn count_trace(place: vec2<u32>, point: u32, lost: real) {
    let axis = point / 2u;
    let end = place.y % 2u;
    if IS_CROSSED[axis] && vec2(place.x, place.y / 2u)[axis] == end * (sizes.cells[axis] - 1u) {
        let start = select(sizes.crossing_starts[2u * axis], sizes.crossing_starts[2u * axis + 1u], end == 1u);
        count_crossing(start, side_face(place, point), -CROSSING_WEIGHT * lost);
    }
}

// What lies across from the trace `own`, which is `point` of one of the first two edges.
fn outer_trace(place: vec2<u32>, point: u32, own: State, mean: State) -> State {
    let axis = point / 2u;
    let end = place.y % 2u;
    var cell = vec2(place.x, place.y / 2u);
    let last = sizes.cells[axis] - 1u;
    let is_past = cell[axis] == end * last;
    cell[axis] = select(cell[axis] + 2u * end - 1u, (1u - end) * last, is_past);
    if !is_past || PERIODIC[axis] {
        // A slab has the rows of other ranks in its halos.
        let row = select(2u * cell.y + 1u - end, place.y + 2u * end - 1u, axis == 1u && IS_DISTRIBUTED);
        return load_trace(vec2(cell.x, row), point ^ 1u);
    }
    let along = side_face(place, point);
    let entry = select(sizes.inflow_starts[2u * axis], sizes.inflow_starts[2u * axis + 1u], end == 1u) + along * (1u + COMPONENTS);
    var w: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        w[c] = select(select(own[c], -own[c], c == velocity(axis)), mean[c], select(LETS_OUT[2u * axis], LETS_OUT[2u * axis + 1u], end == 1u));
        if HAS_INFLOW[axis] && inflow_table[entry] != 0.0 {
            w[c] = inflow_table[entry + 1u + c];
        }
    }
    return w;
}

fn take_stage(thread: Thread) {
    let place = place_of(thread);
    if place.y >= params.first_plane + params.planes {
        return;
    }
    var own: Traces;
    for (var point = 0u; point < 6u; point++) {
        own[point] = load_trace(place, point);
    }
    let mean = linear_through(nodes_of(own)).mean;
    let outer = Traces(
        outer_trace(place, 0u, own[0], mean),
        outer_trace(place, 1u, own[1], mean),
        outer_trace(place, 2u, own[2], mean),
        outer_trace(place, 3u, own[3], mean),
        load_trace(vec2(place.x, place.y ^ 1u), 5u),
        load_trace(vec2(place.x, place.y ^ 1u), 4u),
    );
    var lost: vec4<real>;
    var w = advance_triangle(own, outer, select(real(1.0), real(-1.0), place.y % 2u == 1u), params.ratio, &lost);
    for (var point = 0u; point < 4u; point++) {
        count_trace(place, point, lost[point]);
    }
    if params.is_last != 0u {
        blend_stage(&w, linear_through(held_nodes(place)), 0.5);
    }
    store(place, w, true);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    take_stage(thread);
    send_report(thread);
}
