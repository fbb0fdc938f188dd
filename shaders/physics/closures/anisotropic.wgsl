// The anisotropic Gaussian closure: the state is (n, nu, nM) with M = u⊗u + Σ.
// Twin of src/physics/closures/anisotropic.rs. Every loop has a constant count, so compilers unroll them.

const FIRST_PAIR = 1u + DIMS;

// Index of the entry (i, j) in a state.
fn pair(i: u32, j: u32) -> u32 {
    return FIRST_PAIR + entry_index(i, j);
}

// The row and column of the entry at index `c`, on or above the diagonal.
fn entry(c: u32) -> vec2<u32> {
    return entry_axes(c - FIRST_PAIR);
}

fn second_trace(w: State) -> real {
    var trace: real = 0.0;
    for (var i = 0u; i < DIMS; i++) {
        trace += w[pair(i, i)];
    }
    return trace;
}

// Makes Σ semidefinite, with variances of at least `least`, by moving each entry as little as it can.
fn make_semidefinite(p: ptr<function, State>, least: Vector) {
    for (var i = 0u; i < DIMS; i++) {
        (*p)[pair(i, i)] = max((*p)[pair(i, i)], least[i]);
    }
    let xx = (*p)[pair(0u, 0u)];
    for (var j = 1u; j < DIMS; j++) {
        let bound = sqrt(xx * (*p)[pair(j, j)]);
        (*p)[pair(0u, j)] = min(max((*p)[pair(0u, j)], -bound), bound);
    }
    if DIMS == 3u {
        // The Schur complement of Σ_xx must be semidefinite too.
        let xy = (*p)[pair(0u, 1u)];
        let xz = (*p)[pair(0u, 2u)];
        let per_xx = 1.0 / xx;
        let rest_y = max((*p)[pair(1u, 1u)] - xy * per_xx * xy, 0.0);
        let rest_z = max((*p)[pair(2u, 2u)] - xz * per_xx * xz, 0.0);
        let centre = xy * per_xx * xz;
        let bound = sqrt(rest_y * rest_z);
        (*p)[pair(1u, 2u)] = min(max((*p)[pair(1u, 2u)], centre - bound), centre + bound);
    }
}

// L⁻¹ v. Entries past the domain's axes are zero, and stay so.
fn solve(factors: State, v: Vector) -> Vector {
    var solved = v;
    for (var c = FIRST_PAIR + DIMS; c < COMPONENTS; c++) {
        solved[entry(c).y] -= factors[c] * solved[entry(c).x];
    }
    return solved;
}

fn raw_primitives(w: State) -> State {
    var p = mean_flow(w);
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        p[c] = w[c] * per_particle(w[DENSITY]) - p[velocity(entry(c).x)] * p[velocity(entry(c).y)];
    }
    return p;
}

fn repair(p: ptr<function, State>, w: ptr<function, State>) -> u32 {
    let raw = *p;
    let trace = second_trace(raw) + speed_squared(raw);
    make_semidefinite(p, variance_floors(raw));
    var change: real = 0.0;
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        change += abs((*p)[c] - raw[c]);
        (*w)[c] += raw[DENSITY] * ((*p)[c] - raw[c]);
    }
    return counted(change, trace);
}

fn slopes(behind: State, p: State, ahead: State) -> State {
    return limited_differences(behind, p, ahead);
}

// Σ = L D Lᵀ, with 1/D on the diagonal and L off it. Each pivot is shifted by its rounding error, so that a
// singular covariance has factors.
fn factorise(p: State) -> State {
    var rest = p;
    var factors = p;
    for (var k = 0u; k < DIMS; k++) {
        let shift = max(p[pair(k, k)], COLDEST) * (real(DIMS) * MARGIN);
        factors[pair(k, k)] = 1.0 / (max(rest[pair(k, k)], 0.0) + shift);
        for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
            let at = entry(c);
            if at.x > k {
                rest[c] -= rest[pair(k, at.x)] * factors[pair(k, k)] * rest[pair(k, at.y)];
            } else if at.x == k && at.y > k {
                factors[c] = rest[c] * factors[pair(k, k)];
            }
        }
    }
    return factors;
}

// δuᵀΣ⁻¹δu.
fn velocity_load(factors: State, slope: State) -> real {
    var change = Vector();
    for (var i = 0u; i < DIMS; i++) {
        change[i] = slope[velocity(i)];
    }
    let solved = solve(factors, change);
    var sum: real = 0.0;
    for (var i = 0u; i < DIMS; i++) {
        sum += solved[i] * factors[pair(i, i)] * solved[i];
    }
    return sum;
}

fn deduct(p: ptr<function, State>, slope: State, beta: real) {
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        (*p)[c] -= beta * slope[velocity(entry(c).x)] * slope[velocity(entry(c).y)];
    }
}

// L⁻¹ S L⁻ᵀ for the covariance S of `state`, by solving for its columns and then for its rows.
fn decorrelate(factors: State, state: State) -> State {
    var solved: array<Vector, 3>;
    for (var j = 0u; j < DIMS; j++) {
        var column = Vector();
        for (var i = 0u; i < DIMS; i++) {
            column[i] = state[pair(i, j)];
        }
        column = solve(factors, column);
        for (var i = 0u; i < DIMS; i++) {
            solved[i][j] = column[i];
        }
    }
    for (var i = 0u; i < DIMS; i++) {
        solved[i] = solve(factors, solved[i]);
    }
    var result = state;
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        result[c] = solved[entry(c).x][entry(c).y];
    }
    return result;
}

// ‖D^−½ S D^−½‖_F². The pivots are applied before squaring, or f32 underflows.
fn weighted_square(factors: State, state: State) -> real {
    var sum: real = 0.0;
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        let at = entry(c);
        let size = abs(state[c]);
        let square = min(size * factors[pair(at.x, at.x)], HUGE) * min(size * factors[pair(at.y, at.y)], HUGE);
        sum += select(square + square, square, at.x == at.y);
    }
    return sum;
}

fn covariance_load(factors: State, slope: State) -> real {
    return weighted_square(factors, decorrelate(factors, slope));
}

// The size, in Σ's metric, of the change that makes the covariance of `p` semidefinite.
fn shortfall(factors: State, p: State) -> real {
    let raw = decorrelate(factors, p);
    var mended = raw;
    make_semidefinite(&mended, Vector(COLDEST * 1e-3));
    return sqrt(weighted_square(factors, minus(mended, raw)));
}

fn stress(p: State, i: u32) -> real {
    return p[pair(0u, i)];
}

// Σ ← TΣTᵀ with T = I − a⊗e_x, where a is the velocity of `shear`.
fn strain(p: ptr<function, State>, shear: State) {
    let old = *p;
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        let i = entry(c).x;
        let j = entry(c).y;
        let column = old[pair(0u, i)] - shear[velocity(i)] * old[pair(0u, 0u)];
        (*p)[c] = old[c] - shear[velocity(i)] * old[pair(0u, j)] - shear[velocity(j)] * column;
    }
}

// √(3Σ_ii).
fn sound_speed(p: State, axis: u32) -> real {
    return sqrt(max(p[pair(axis, axis)] * 3.0, 0.0));
}

// weight · (F − sW), with F = u_x W + (0, π, u⊗π + π⊗u), where π = nΣe_x is the stress on the face.
fn flux(p: State, s: real, weight: real) -> State {
    let n = weight * p[DENSITY];
    let mass = n * (p[velocity(0u)] - s);
    var result: State;
    var on_face = Vector();
    result[DENSITY] = mass;
    for (var i = 0u; i < DIMS; i++) {
        on_face[i] = n * p[pair(0u, i)];
        result[velocity(i)] = mass * p[velocity(i)] + on_face[i];
    }
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        let i = entry(c).x;
        let j = entry(c).y;
        result[c] = result[velocity(i)] * p[velocity(j)] + p[velocity(i)] * on_face[j] + mass * p[c];
    }
    return result;
}

fn drag_second_moments(w: ptr<function, State>, drag_map: DragMap, added: Vector) {
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        let i = entry(c).x;
        let j = entry(c).y;
        let kept_i = damp(drag_map, (*w)[velocity(i)]);
        let kept_j = damp(drag_map, (*w)[velocity(j)]);
        (*w)[c] = damp(drag_map, damp(drag_map, (*w)[c]))
            + ((kept_i + (*w)[DENSITY] * added[i]) * added[j] + added[i] * kept_j);
    }
}
