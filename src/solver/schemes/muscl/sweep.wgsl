// The MUSCL–HLL sweep of one cell. Twin of cpu.rs.

// Stores the primitives for the neighbours if any thread needs them, and takes those that stand for this cell's.
fn store_primitives(neighbours: Neighbours, p: ptr<function, State>) {
    if SECOND_ORDER || HAS_EXIT {
        store_shared(neighbours.own, *p);
    }
    if HAS_EXIT {
        *p = load_shared(neighbours.sources[1]);
    }
}

// What a stage adds to `w`. Repairs of the covariance go into `w` itself, and are counted in `clamps`.
fn stage(w: ptr<function, State>, neighbours: Neighbours, clamps: ptr<function, u32>) -> State {
    var p = raw_primitives(*w);
    *clamps += repair(&p, w);
    store_primitives(neighbours, &p);
    var face = Faces(p, p);
    if SECOND_ORDER {
        var slope = slopes(load_shared(neighbours.sources[0]), p, load_shared(neighbours.sources[2]));
        let gamma = tilt(p[DENSITY], slope[DENSITY]);
        let floors = variance_floors(p);
        limit_velocity(&p, &slope, gamma, velocity_shrink(factorise(p), slope, gamma));
        let shrink = covariance_shrink(covariance_load(factorise_with_floors(p, floors), slope), gamma);
        face = faces(p, slope, gamma, shrink, floors.x);
    }
    store_shared(neighbours.own, face.high);
    let behind = load_shared(neighbours.behind);
    return balance(neighbours, hll(behind, face.low, fan(behind, face.low, params.ratio)));
}

fn advance(start: State, neighbours: Neighbours, clamps: ptr<function, u32>) -> State {
    var w = start;
    let change = stage(&w, neighbours, clamps);
    var next = plus(w, change);
    if SECOND_ORDER {
        hold_inflow(&next, neighbours);
        let second = stage(&next, neighbours, clamps);
        next = midway(w, plus(next, second));
        blend_face_fluxes(0.5);
    }
    return next;
}
