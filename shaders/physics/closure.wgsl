// What all closures share. Twin of src/physics/closure.rs and reconstruction.rs.
//
// A state holds the density, then velocity or momentum, then the closure's second moments: `w` is a
// conserved one (n, nu, nM) and `p` a primitive one (n, u, Σ). The first axis is the normal.

alias State = array<real, COMPONENTS>;
alias Vector = vec3<real>;

const DENSITY = 0u;

fn velocity(axis: u32) -> u32 {
    return 1u + axis;
}

// 1/n, or zero in a vacuum.
fn per_particle(n: real) -> real {
    return select(1.0 / max(n, VACUUM), 0.0, n < VACUUM);
}

// The density and velocity of `w`, both zero in a vacuum, with the other entries left as they are.
fn mean_flow(w: State) -> State {
    var p = w;
    p[DENSITY] = select(w[DENSITY], 0.0, w[DENSITY] < VACUUM);
    for (var i = 0u; i < DIMS; i++) {
        p[velocity(i)] *= per_particle(w[DENSITY]);
    }
    return p;
}

// |u|² of a primitive state, or |δu|² of a slope.
fn speed_squared(p: State) -> real {
    var sum: real = 0.0;
    for (var i = 0u; i < DIMS; i++) {
        sum += p[velocity(i)] * p[velocity(i)];
    }
    return sum;
}

// The least variance that rounding leaves any meaning, where `trace` is tr M.
fn least_variance(trace: real) -> real {
    return abs(trace) * MARGIN + COLDEST;
}

// 1 if a repair of the covariance is far above the rounding of `trace` = tr M.
fn counted(change: real, trace: real) -> u32 {
    return u32(change >= trace * CLAMP_SHARE + CLAMP_FLOOR);
}

// γ = δn/n, which lies in [−2, 2].
fn tilt(n: real, density_slope: real) -> real {
    return density_slope / max(n, VACUUM);
}

// β: the variance of position in a unit cell under the sloping density.
fn position_variance(gamma: real) -> real {
    return 1.0 / 12.0 - gamma * gamma * (1.0 / 144.0);
}

// What the velocity slope is multiplied by, so that the covariance can pay for it.
fn velocity_shrink(factors: State, slope: State, gamma: real) -> real {
    return 1.0 / sqrt(max(position_variance(gamma) * velocity_load(factors, slope), 1.0));
}

// Shrinks the velocity slope, and takes its variance out of `p`.
fn limit_velocity(p: ptr<function, State>, slope: ptr<function, State>, gamma: real, shrink: real) {
    for (var i = 0u; i < DIMS; i++) {
        (*slope)[velocity(i)] *= shrink;
    }
    deduct(p, *slope, position_variance(gamma));
}

// What the covariance slope is multiplied by, so that both faces are realizable.
fn covariance_shrink(squared_load: real, gamma: real) -> real {
    return 1.0 / max(sqrt(squared_load) * (abs(gamma) * (1.0 / 12.0) + 0.5), 1.0);
}

struct Faces {
    low: State,
    high: State,
}

// All but the density take their mean at the centre of mass. `shrink` is that of the covariance slope.
// The normal variance keeps its floor, or rounding would send a stress across the face without any mass.
fn faces(p: State, slope: State, gamma: real, shrink: real) -> Faces {
    let centre_of_mass = gamma * (1.0 / 12.0);
    let least = least_variance(second_trace(p) + speed_squared(p));
    var result: Faces;
    // The limiter keeps these non-negative, but a compiler may reorder its differences.
    result.low[DENSITY] = max(p[DENSITY] - slope[DENSITY] * 0.5, 0.0);
    result.high[DENSITY] = max(p[DENSITY] + slope[DENSITY] * 0.5, 0.0);
    for (var c = 1u; c < COMPONENTS; c++) {
        let share = select(shrink, 1.0, c < velocity(DIMS));
        result.low[c] = p[c] - slope[c] * ((0.5 + centre_of_mass) * share);
        result.high[c] = p[c] + slope[c] * ((0.5 - centre_of_mass) * share);
        if c == velocity(DIMS) {
            result.low[c] = max(result.low[c], least);
            result.high[c] = max(result.high[c], least);
        }
    }
    return result;
}

// The one nearer to zero, or zero if their signs differ.
fn minmod(a: real, b: real) -> real {
    return min(max(a, min(b, 0.0)), max(b, 0.0));
}

fn limited_differences(behind: State, p: State, ahead: State) -> State {
    var slope: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        slope[c] = limit(p[c] - behind[c], ahead[c] - p[c]);
    }
    return slope;
}

// Maps every velocity of `w`. The map is linear, so it needs no division by n.
fn relax(w: ptr<function, State>, relaxation: Relaxation, gas: Vector) {
    let added = kick(relaxation, gas);
    relax_second(w, relaxation, added);
    for (var i = 0u; i < DIMS; i++) {
        (*w)[velocity(i)] = damp(relaxation, (*w)[velocity(i)]) + (*w)[DENSITY] * added[i];
    }
}
