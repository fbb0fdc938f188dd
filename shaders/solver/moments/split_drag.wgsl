// What the explicit schemes do to single cells: drag before the first sweep, the speeds after the last, and
// inflow. Twin of src/solver/moments/cpu/cell_kernels.rs.

// For each end of each pencil: 1 if it is open, and the state beyond it.
@group(0) @binding(5) var<storage, read> inflow_table: array<real>;

fn before_sweep(w: ptr<function, State>, place: vec3<u32>) {
    if params.has_drag != 0u {
        apply_drag(w, params.drag_map, gas_downstream(place, params.lead));
    }
}

fn report_speeds(w: State) {
    if HAS_CELL_SPEEDS {
        raise_speeds(speeds(w));
    }
}

fn inflow_entry(pencil: u32, end: u32) -> u32 {
    return select(sizes.inflow_starts[0], sizes.inflow_starts[1], end == 1u) + pencil * (1u + COMPONENTS);
}

fn has_inflow(pencil: u32, end: u32) -> bool {
    return HAS_INFLOW && inflow_table[inflow_entry(pencil, end)] != 0.0;
}

fn inflow_state(pencil: u32, end: u32) -> State {
    var w: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        w[c] = inflow_table[inflow_entry(pencil, end) + 1u + c];
    }
    return w;
}
