// The Suliciu sweep of one cell. Twin of cpu.rs.

struct Parameters {
    medium: Medium,
    @align(32) is_stiff: u32,
}

fn stage(medium: Medium, w: State, neighbours: Neighbours, clamps: ptr<function, u32>, speed: ptr<function, real>) -> State {
    var p = primitives(medium, w);
    store_shared(neighbours.own, p);
    p = load_shared(neighbours.sources[1]);
    let behind = load_shared(neighbours.sources[0]);
    let ahead = load_shared(neighbours.sources[2]);
    var low = p;
    var opposite = behind;
    if SECOND_ORDER {
        let slope = half_slopes(behind, p, ahead, params.scheme.is_stiff != 0u);
        for (var c = 0u; c < COMPONENTS; c++) {
            low[c] -= slope[c];
        }
        store_shared(neighbours.own, plus(p, slope));
        opposite = load_shared(neighbours.behind);
    }
    let crossing = suliciu(medium, opposite, low, params.ratio);
    *speed = crossing.speed;
    var next = plus(w, balance(neighbours, crossing.flux));
    *clamps += u32(!HYBRID && params.scheme.is_stiff == 0u) * project(medium, &next, behind[HEAT] + p[HEAT] + ahead[HEAT]);
    return next;
}

fn advance(w: State, neighbours: Neighbours, clamps: ptr<function, u32>) -> State {
    let medium = params.scheme.medium;
    var speed: real;
    var next = stage(medium, w, neighbours, clamps, &speed);
    if SECOND_ORDER {
        hold_inflow(&next, neighbours);
        let end = stage(medium, next, neighbours, clamps, &speed);
        next = midway(w, end);
        blend_face_fluxes(0.5);
        if HYBRID {
            project(medium, &next, primitives(medium, w)[HEAT] + primitives(medium, end)[HEAT]);
        }
    }
    if neighbours.has_own_face {
        raise(AXIS, magnitude_bits(speed));
    }
    return next;
}
