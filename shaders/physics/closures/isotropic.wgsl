// The isotropic Gaussian closure: the state is (n, nu, n tr M), and the primitive one (n, u, tr Σ).
// Twin of src/physics/closures/isotropic.rs.

const TRACE = 1u + DIMS;

fn raw_primitives(w: State) -> State {
    var p = mean_flow(w);
    p[TRACE] = w[TRACE] * per_particle(w[DENSITY]) - speed_squared(p);
    return p;
}

fn repair(p: ptr<function, State>, w: ptr<function, State>) -> u32 {
    let raw = (*p)[TRACE];
    let trace = raw + speed_squared(*p);
    (*p)[TRACE] = max(raw, least_variance(trace));
    (*w)[TRACE] += (*p)[DENSITY] * ((*p)[TRACE] - raw);
    return counted((*p)[TRACE] - raw, trace);
}

fn slopes(behind: State, p: State, ahead: State) -> State {
    return limited_differences(behind, p, ahead);
}

// 1/tr Σ.
fn factorise(p: State) -> State {
    var factors = p;
    factors[TRACE] = 1.0 / max(p[TRACE], COLDEST * MARGIN);
    return factors;
}

fn velocity_load(factors: State, slope: State) -> real {
    return speed_squared(slope) * factors[TRACE];
}

fn deduct(p: ptr<function, State>, slope: State, beta: real) {
    (*p)[TRACE] -= beta * speed_squared(slope);
}

fn covariance_load(factors: State, slope: State) -> real {
    let ratio = min(abs(slope[TRACE]) * factors[TRACE], HUGE);
    return ratio * ratio;
}

fn shortfall(factors: State, p: State) -> real {
    return max(-p[TRACE] * factors[TRACE], 0.0);
}

fn stress(p: State, i: u32) -> real {
    return select(0.0, p[TRACE] * (1.0 / real(DIMS)), i == 0u);
}

// The stretch is shared among the axes.
fn strain(p: ptr<function, State>, shear: State) {
    let scale = 1.0 - shear[velocity(0u)] * (1.0 / real(DIMS));
    (*p)[TRACE] *= scale * scale;
}

// √((d + 2)σ/d).
fn sound_speed(p: State, axis: u32) -> real {
    return sqrt(max(p[TRACE] * (real(DIMS + 2u) / real(DIMS * DIMS)), 0.0));
}

// weight · (F − sW).
fn flux(p: State, s: real, weight: real) -> State {
    let n = weight * p[DENSITY];
    let mass = n * (p[velocity(0u)] - s);
    let pressure = n * p[TRACE] * (1.0 / real(DIMS));
    var result: State;
    result[DENSITY] = mass;
    for (var i = 0u; i < DIMS; i++) {
        result[velocity(i)] = mass * p[velocity(i)];
    }
    result[velocity(0u)] += pressure;
    result[TRACE] = mass * (speed_squared(p) + p[TRACE]) + pressure * p[velocity(0u)] * 2.0;
    return result;
}

fn drag_second_moments(w: ptr<function, State>, drag_map: DragMap, added: Vector) {
    var trace = damp(drag_map, damp(drag_map, (*w)[TRACE]));
    for (var i = 0u; i < DIMS; i++) {
        trace += (damp(drag_map, (*w)[velocity(i)]) * 2.0 + (*w)[DENSITY] * added[i]) * added[i];
    }
    (*w)[TRACE] = trace;
}

fn second_trace(w: State) -> real {
    return w[TRACE];
}
