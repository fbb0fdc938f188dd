// The discontinuous Galerkin sweep of one cell's line of nodes. Twin of cpu.rs.

// Past an outflow the state is the last cell's mean, and past an inflow it is the given one.
fn fill_ghost(w: ptr<function, Polynomial>, neighbours: Neighbours) {
    var mean = (*w).mean;
    if HAS_EXIT {
        store_shared(neighbours.own, mean);
        mean = load_shared(neighbours.sources[1]);
    }
    hold_inflow(&mean, neighbours);
    if neighbours.is_inflow || is_past_exit(neighbours.index, axis_cells()) {
        *w = Polynomial(mean, array<State, MODES>());
    }
}

fn advance_nodes(nodes: Nodes, neighbours: Neighbours, clamps: ptr<function, u32>) -> Nodes {
    let bounds = VelocityRange(params.lowest, params.highest);
    var w = to_modes(nodes);
    var start = w;
    // A last pass only projects.
    for (var stage = 0u; ; stage++) {
        *clamps += project(&w, bounds);
        if stage > MODES {
            break;
        }
        fill_ghost(&w, neighbours);
        if stage == 0u {
            start = w;
        }
        store_shared(neighbours.own, value_at(w, point_basis(1u)));
        let low = lax_friedrichs(load_shared(neighbours.behind), value_at(w, point_basis(0u)), params.ratio, FACE_WEIGHT);
        advance_modes(&w, low, leaving_ahead(neighbours, low), params.ratio);
        if stage > 0u {
            blend_stage(&w, start, STAGE_FRACTIONS[stage]);
            blend_face_fluxes(STAGE_FRACTIONS[stage]);
        }
    }
    return to_nodes(w);
}
