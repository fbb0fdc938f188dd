// The isotropic Gaussian closure: the state is (n, nu, n tr M), and the primitive one (n, u, tr Σ).
// Twin of src/physics/isotropic.rs.

const TRACE = 1u + DIMS;

fn primitives(w: ptr<function, State>) -> Primitives {
    var p = mean_flow(*w);
    let trace = (*w)[TRACE] * per_particle((*w)[DENSITY]);
    let raw = trace - speed_squared(p);
    p[TRACE] = max(raw, abs(trace) * MARGIN + COLDEST);
    let repair = p[TRACE] - raw;
    (*w)[TRACE] += p[DENSITY] * repair;
    return Primitives(p, counted(repair, trace));
}

fn slopes(behind: State, p: State, ahead: State) -> State {
    return limited_differences(behind, p, ahead);
}

// tr Σ − β|δu|² must not be negative.
fn limit_velocity(p: ptr<function, State>, slope: ptr<function, State>, gamma: real) {
    let cost = position_variance(gamma) * speed_squared(*slope);
    let shrink = sqrt((*p)[TRACE] / max(cost, (*p)[TRACE]));
    for (var i = 0u; i < DIMS; i++) {
        (*slope)[velocity(i)] *= shrink;
    }
    (*p)[TRACE] = max((*p)[TRACE] - cost, 0.0);
}

fn limit_covariance(p: State, slope: ptr<function, State>, gamma: real) {
    let steepest = p[TRACE] / reach(gamma);
    (*slope)[TRACE] = min(max((*slope)[TRACE], -steepest), steepest);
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

fn relax_second(w: ptr<function, State>, relaxation: Relaxation, added: Vector) {
    var trace = damp(relaxation, damp(relaxation, (*w)[TRACE]));
    for (var i = 0u; i < DIMS; i++) {
        trace += (damp(relaxation, (*w)[velocity(i)]) * 2.0 + (*w)[DENSITY] * added[i]) * added[i];
    }
    (*w)[TRACE] = trace;
}

fn second_trace(w: State) -> real {
    return w[TRACE];
}
