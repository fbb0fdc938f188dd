// The Suliciu sweep of one cell. Twin of src/solver/suliciu.rs.

fn stage(medium: Medium, w: State, seats: Seats, clamps: ptr<function, u32>, speed: ptr<function, real>) -> State {
    var p = primitives(medium, w);
    post(seats.own, p);
    p = posted(seats.sources[1]);
    let behind = posted(seats.sources[0]);
    let ahead = posted(seats.sources[2]);
    var low = p;
    var opposite = behind;
    if SECOND_ORDER {
        let slope = half_slopes(behind, p, ahead);
        for (var c = 0u; c < COMPONENTS; c++) {
            low[c] -= slope[c];
        }
        post(seats.own, plus(p, slope));
        opposite = posted(seats.behind);
    }
    let crossing = suliciu(medium, opposite, low, params.ratio);
    *speed = crossing.speed;
    var next = plus(w, balance(seats, crossing.flux));
    *clamps += project(medium, &next, behind[HEAT] + p[HEAT] + ahead[HEAT]);
    return next;
}

fn advance(w: State, seats: Seats, clamps: ptr<function, u32>) -> State {
    let medium = Medium(params.numbers.xy, params.numbers.z);
    var speed: real;
    var next = stage(medium, w, seats, clamps, &speed);
    if SECOND_ORDER {
        hold_inflow(&next, seats);
        let end = stage(medium, next, seats, clamps, &speed);
        next = midway(w, end);
        if HYBRID {
            project(medium, &next, primitives(medium, w)[HEAT] + primitives(medium, end)[HEAT]);
        }
    }
    if seats.has_own_face {
        raise(AXIS, magnitude_bits(speed));
    }
    return next;
}
