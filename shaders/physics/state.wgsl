// What needs no closure. Twin of src/physics/state.rs, covariance.rs and limiter.rs.
//
// A state holds the density, then velocity or momentum, then the closure's second moments: `w` is a
// conserved one (n, nu, nM) and `p` a primitive one (n, u, Σ). The first axis is the normal.

alias State = array<real, COMPONENTS>;
alias Vector = vec3<real>;

const DENSITY = 0u;

fn velocity(axis: u32) -> u32 {
    return 1u + axis;
}

// The place of the entry (i, j) of a symmetric tensor: the diagonal first, then xy, xz and yz.
fn entry_index(i: u32, j: u32) -> u32 {
    return select(DIMS + i + j - 1u, i, i == j);
}

// The row and the column of the entry at `index`, with row ≤ column.
fn entry_axes(index: u32) -> vec2<u32> {
    let sum = index + 1u - DIMS;
    return select(vec2(sum / 3u, sum - sum / 3u), vec2(index), index < DIMS);
}

fn plus(a: State, b: State) -> State {
    var sum: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        sum[c] = a[c] + b[c];
    }
    return sum;
}

fn minus(a: State, b: State) -> State {
    var difference: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        difference[c] = a[c] - b[c];
    }
    return difference;
}

fn midway(a: State, b: State) -> State {
    var mean: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        mean[c] = (a[c] + b[c]) * 0.5;
    }
    return mean;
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
    return u32(change >= trace * CLAMP_FRACTION + CLAMP_FLOOR);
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
