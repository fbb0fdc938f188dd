// The projection and the flux of discontinuous Galerkin. Twin of physics.rs, which gives the reasons.

struct Polynomial {
    mean: State,
    modes: array<State, MODES>,
}

// The lowest and the highest velocity that monokinetic particles can have.
struct VelocityRange {
    lowest: Vector,
    highest: Vector,
}

// The values of the two modes at one of the points that must be realizable.
fn point_basis(point: u32) -> vec2<real> {
    return vec2(POINTS[2u * point], POINTS[2u * point + 1u]);
}

fn value_at(w: Polynomial, basis: vec2<real>) -> State {
    var value = w.mean;
    for (var m = 0u; m < MODES; m++) {
        for (var c = 0u; c < COMPONENTS; c++) {
            value[c] += w.modes[m][c] * basis[m];
        }
    }
    return value;
}

// Shrinks the modes until the state at each point is realizable. Returns 1 if the mean needed a repair.
fn project(w: ptr<function, Polynomial>, bounds: VelocityRange) -> u32 {
    var mean = (*w).mean;
    var p = raw_primitives(mean);
    let clamped = repair(&p, &mean);
    (*w).mean = mean;
    keep_density(w, p[DENSITY]);
    var fractions: State;
    var fraction: real;
    if HAS_COVARIANCE {
        fraction = covariance_fraction(*w, p);
    } else {
        fractions = velocity_fractions(*w, p, bounds);
    }
    for (var m = 0u; m < MODES; m++) {
        let of_mean = (*w).modes[m][DENSITY] * (1.0 / max(p[DENSITY], VACUUM));
        for (var c = 1u; c < COMPONENTS; c++) {
            (*w).modes[m][c] -= (1.0 - select(fractions[c], fraction, HAS_COVARIANCE)) * ((*w).modes[m][c] - of_mean * mean[c]);
        }
    }
    return clamped;
}

fn keep_density(w: ptr<function, Polynomial>, n: real) {
    let room = max(n - max(n * THINNEST, 2.0 * VACUUM), 0.0);
    var deepest = max(room, VACUUM);
    for (var point = 0u; point < POINT_COUNT; point++) {
        var rise: real = 0.0;
        for (var m = 0u; m < MODES; m++) {
            rise += (*w).modes[m][DENSITY] * point_basis(point)[m];
        }
        deepest = max(deepest, -rise);
    }
    let fraction = room / deepest;
    for (var m = 0u; m < MODES; m++) {
        for (var c = 0u; c < COMPONENTS; c++) {
            (*w).modes[m][c] *= fraction;
        }
    }
}

// A θ that makes each point's covariance semidefinite.
fn covariance_fraction(w: Polynomial, p: State) -> real {
    let floors = variance_floors(p);
    let factors = factorise_with_floors(p, floors);
    var excess: real = 1.0;
    for (var point = 0u; point < POINT_COUNT; point++) {
        var own = raw_primitives(value_at(w, point_basis(point)));
        let rounding = floors * max(p[DENSITY] / max(own[DENSITY], VACUUM), 1.0);
        for (var i = 0u; i < DIMS; i++) {
            own[velocity(i)] -= p[velocity(i)];
        }
        let dispersion = variance(own) + speed_squared(own) - variance(p);
        excess = max(excess, dispersion / ((variance(p) + max(max(rounding.x, rounding.y), rounding.z)) * (MOST_DISPERSION - 1.0)));
        add_variances(&own, rounding);
        excess = max(excess, shortfall(factors, own) + 1.0);
    }
    return 1.0 / excess;
}

// For each component, what keeps the velocity within its bounds.
fn velocity_fractions(w: Polynomial, p: State, bounds: VelocityRange) -> State {
    var fractions: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        fractions[c] = 1.0;
    }
    for (var point = 0u; point < POINT_COUNT; point++) {
        let own = raw_primitives(value_at(w, point_basis(point)));
        let magnified = max(p[DENSITY] / max(own[DENSITY], VACUUM), 1.0);
        for (var i = 0u; i < DIMS; i++) {
            let u = p[velocity(i)];
            let change = own[velocity(i)] - u;
            let rounding = abs(u) * magnified * MARGIN + SLOWEST;
            let room = max(select(bounds.highest[i] - u, u - bounds.lowest[i], change < 0.0), 0.0) + rounding;
            fractions[velocity(i)] = min(fractions[velocity(i)], room / max(abs(change), room));
        }
    }
    return fractions;
}

// What crosses a face between two conserved states in one stage. It is scaled down if the fastest wave would cross
// `most` of a cell.
fn lax_friedrichs(left_state: State, right_state: State, ratio: real, most: real) -> State {
    var left = raw_primitives(left_state);
    var right = raw_primitives(right_state);
    left = with_normal_variance(left, variance_floors(left).x);
    right = with_normal_variance(right, variance_floors(right).x);
    let fastest = max(
        max(abs(left[velocity(0u)]) + sound_speed(left, 0u), abs(right[velocity(0u)]) + sound_speed(right, 0u)),
        SLOWEST,
    );
    let weight = min(most * MOST_LEAVING / fastest, ratio) * 0.5;
    return plus(flux(left, -fastest, weight), flux(right, fastest, weight));
}

// Moves `w` towards `start`, until `fraction` of their difference is left.
fn blend_stage(w: ptr<function, Polynomial>, start: Polynomial, fraction: real) {
    for (var c = 0u; c < COMPONENTS; c++) {
        (*w).mean[c] = ((*w).mean[c] - start.mean[c]) * fraction + start.mean[c];
        for (var m = 0u; m < MODES; m++) {
            (*w).modes[m][c] = ((*w).modes[m][c] - start.modes[m][c]) * fraction + start.modes[m][c];
        }
    }
}
