// The MUSCL–HLL sweep of one cell. Twin of src/solver/muscl.rs.

// What a stage adds to `w`. Repairs of the covariance go into `w` itself, and are counted in `clamps`.
fn stage(w: ptr<function, State>, seats: Seats, clamps: ptr<function, u32>) -> State {
    var p = raw_primitives(*w);
    *clamps += repair(&p, w);
    share(seats, &p);
    var face = Faces(p, p);
    if SECOND_ORDER {
        var slope = slopes(posted(seats.sources[0]), p, posted(seats.sources[2]));
        let gamma = tilt(p[DENSITY], slope[DENSITY]);
        limit_velocity(&p, &slope, gamma, velocity_shrink(factorise(p), slope, gamma));
        face = faces(p, slope, gamma, covariance_shrink(covariance_load(factorise(p), slope), gamma));
    }
    post(seats.own, face.high);
    let behind = posted(seats.behind);
    return balance(seats, hll(behind, face.low, fan(behind, face.low, params.ratio)));
}

fn advance(start: State, seats: Seats, clamps: ptr<function, u32>) -> State {
    var w = start;
    let change = stage(&w, seats, clamps);
    var next = plus(w, change);
    if SECOND_ORDER {
        hold_inflow(&next, seats);
        let second = stage(&next, seats, clamps);
        next = midway(w, plus(next, second));
    }
    return next;
}
