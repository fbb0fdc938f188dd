// Reading and writing a thread's triangle. The including kernel declares the mesh that it writes as `results`.
//
// A triangle's place is its position in its row, and the row: even for lower triangles, and odd for upper ones.

fn place_of(thread: Thread) -> vec2<u32> {
    let row = divide(thread_index(thread), sizes.row_length);
    return vec2(thread_index(thread) - row * sizes.cells.x, params.first_plane + row);
}

fn address(place: vec2<u32>, point: u32, c: u32) -> u32 {
    // The second term is the same for all threads, so a GPU finds it once for them.
    let first = (place.y + sizes.slab_halo - sizes.first_row) * (6u * COMPONENTS * sizes.cells.x) + place.x;
    return first + (point * COMPONENTS + c) * sizes.cells.x;
}

// What `results` holds now.
fn held_nodes(place: vec2<u32>) -> Nodes {
    var traces: Traces;
    for (var point = 0u; point < 6u; point++) {
        for (var c = 0u; c < COMPONENTS; c++) {
            traces[point][c] = results[address(place, point, c)];
        }
    }
    return nodes_of(traces);
}

fn report_speeds(w: State) {
    raise_speeds(speeds(w));
}

// Writes the traces of a polynomial, after projecting it if `projects`.
fn store(place: vec2<u32>, polynomial: Polynomial, projects: bool) {
    var w = polynomial;
    if projects && project(&w, VelocityRange(params.lowest, params.highest)) != 0u {
        own_clamps += 1u;
    }
    var traces = traces_of(w);
    for (var point = 0u; point < 6u; point++) {
        let trace = traces[point];
        for (var c = 0u; c < COMPONENTS; c++) {
            results[address(place, point, c)] = trace[c];
        }
        if params.is_last != 0u {
            report_state(trace);
        }
    }
}
