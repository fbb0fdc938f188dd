// The monokinetic closure: the state is (n, nu). Twin of src/physics/closures/monokinetic.rs.

fn raw_primitives(w: State) -> State {
    return mean_flow(w);
}

fn repair(p: ptr<function, State>, w: ptr<function, State>) -> u32 {
    return 0u;
}

// The velocity slope keeps the faces between the neighbours, and is damped in a cell over twice as dense as one,
// unless the flow spreads along the axis.
fn slopes(behind: State, p: State, ahead: State) -> State {
    let n = p[DENSITY];
    var slope: State;
    slope[DENSITY] = limit(n - behind[DENSITY], ahead[DENSITY] - n);
    let lean = tilt(n, slope[DENSITY]) * (1.0 / 6.0);
    let thinner = min(behind[DENSITY], ahead[DENSITY]);
    let damping = thinner / max(max(n - thinner, thinner), VACUUM);
    let back = 1.0 / (1.0 + lean);
    let forth = 1.0 / (1.0 - lean);
    for (var c = 1u; c < COMPONENTS; c++) {
        slope[c] = limit((p[c] - behind[c]) * back, (ahead[c] - p[c]) * forth);
        slope[c] *= select(damping, 1.0, c == velocity(0u) && min(slope[c], thinner) > 0.0);
    }
    return slope;
}

fn factorise(p: State) -> State {
    return p;
}

fn velocity_load(factors: State, slope: State) -> real {
    return 0.0;
}

fn deduct(p: ptr<function, State>, slope: State, beta: real) {}

fn covariance_load(factors: State, slope: State) -> real {
    return 0.0;
}

fn shortfall(factors: State, p: State) -> real {
    return 0.0;
}

fn stress(p: State, i: u32) -> real {
    return 0.0;
}

fn strain(p: ptr<function, State>, shear: State) {}

fn sound_speed(p: State, axis: u32) -> real {
    return 0.0;
}

// weight · (F − sW).
fn flux(p: State, s: real, weight: real) -> State {
    let mass = weight * p[DENSITY] * (p[velocity(0u)] - s);
    var result: State;
    result[DENSITY] = mass;
    for (var c = 1u; c < COMPONENTS; c++) {
        result[c] = mass * p[c];
    }
    return result;
}

fn drag_second_moments(w: ptr<function, State>, drag_map: DragMap, added: Vector) {}

fn second_trace(w: State) -> real {
    let p = mean_flow(w);
    return p[DENSITY] * speed_squared(p);
}
