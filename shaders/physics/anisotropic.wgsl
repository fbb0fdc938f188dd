// The anisotropic Gaussian closure: the state is (n, nu, nM) with M = u⊗u + Σ.
// Twin of src/physics/anisotropic.rs. Every loop has a constant count, so compilers unroll them.

const FIRST_PAIR = 1u + DIMS;

// Index of the entry (i, j) in a state: the diagonal first, then xy, xz, yz.
fn pair(i: u32, j: u32) -> u32 {
    return select(2u * DIMS + i + j, FIRST_PAIR + i, i == j);
}

// The row and column of the entry at index `c`, on or above the diagonal.
fn entry(c: u32) -> vec2<u32> {
    let sum = c - 2u * DIMS;
    return select(vec2(sum / 3u, sum - sum / 3u), vec2(c - FIRST_PAIR), c <= 2u * DIMS);
}

fn second_trace(w: State) -> real {
    var trace: real = 0.0;
    for (var i = 0u; i < DIMS; i++) {
        trace += w[pair(i, i)];
    }
    return trace;
}

// Makes Σ semidefinite, with variances of at least `least`, by moving each entry as little as it can.
fn make_semidefinite(p: ptr<function, State>, least: real) {
    for (var i = 0u; i < DIMS; i++) {
        (*p)[pair(i, i)] = max((*p)[pair(i, i)], least);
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

// Σ + shift·I = L D Lᵀ.
struct Factors {
    // L_ji for i < j, at index i + j − 1.
    lower: Vector,
    inverse_pivots: Vector,
}

// The covariance is shifted by its rounding error, so that a singular one has factors.
fn factors(p: State) -> Factors {
    let shift = max(second_trace(p), COLDEST) * MARGIN;
    var rest = p;
    var result: Factors;
    for (var k = 0u; k < DIMS; k++) {
        result.inverse_pivots[k] = 1.0 / (max(rest[pair(k, k)], 0.0) + shift);
        for (var i = 1u; i < DIMS; i++) {
            if i > k {
                let factor = rest[pair(k, i)] * result.inverse_pivots[k];
                result.lower[k + i - 1u] = factor;
                for (var j = 1u; j < DIMS; j++) {
                    if j >= i {
                        rest[pair(i, j)] -= factor * rest[pair(k, j)];
                    }
                }
            }
        }
    }
    return result;
}

// L⁻¹ v. Entries past the domain's axes are zero, and stay so.
fn solve(of_covariance: Factors, v: Vector) -> Vector {
    var solved = v;
    if DIMS > 1u {
        solved.y -= of_covariance.lower[0] * solved.x;
    }
    if DIMS > 2u {
        solved.z = solved.z - of_covariance.lower[1] * solved.x - of_covariance.lower[2] * solved.y;
    }
    return solved;
}

fn primitives(w: ptr<function, State>) -> Primitives {
    var p = mean_flow(*w);
    let scale = per_particle((*w)[DENSITY]);
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        p[c] = (*w)[c] * scale - p[velocity(entry(c).x)] * p[velocity(entry(c).y)];
    }
    let raw = p;
    let trace = second_trace(*w) * scale;
    make_semidefinite(&p, abs(trace) * MARGIN + COLDEST);
    var repair: real = 0.0;
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        repair += abs(p[c] - raw[c]);
        (*w)[c] += p[DENSITY] * (p[c] - raw[c]);
    }
    return Primitives(p, counted(repair, trace));
}

fn slopes(behind: State, p: State, ahead: State) -> State {
    return limited_differences(behind, p, ahead);
}

// Σ − β δu⊗δu is semidefinite exactly when β δuᵀΣ⁻¹δu ≤ 1.
fn limit_velocity(p: ptr<function, State>, slope: ptr<function, State>, gamma: real) {
    let of_covariance = factors(*p);
    var change = Vector();
    for (var i = 0u; i < DIMS; i++) {
        change[i] = (*slope)[velocity(i)];
    }
    let solved = solve(of_covariance, change);
    let beta = position_variance(gamma);
    change *= 1.0 / sqrt(max(beta * dot(solved * of_covariance.inverse_pivots, solved), 1.0));
    for (var i = 0u; i < DIMS; i++) {
        (*slope)[velocity(i)] = change[i];
    }
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        (*p)[c] -= beta * change[entry(c).x] * change[entry(c).y];
    }
}

// Σ ± r δΣ is semidefinite if r‖B‖_F ≤ 1, with B = D^−½ L⁻¹ δΣ L⁻ᵀ D^−½.
fn limit_covariance(p: State, slope: ptr<function, State>, gamma: real) {
    let of_covariance = factors(p);
    // C = L⁻¹ δΣ L⁻ᵀ, by solving for its columns and then for its rows.
    var solved: array<Vector, 3>;
    for (var j = 0u; j < DIMS; j++) {
        var column = Vector();
        for (var i = 0u; i < DIMS; i++) {
            column[i] = (*slope)[pair(i, j)];
        }
        column = solve(of_covariance, column);
        for (var i = 0u; i < DIMS; i++) {
            solved[i][j] = column[i];
        }
    }
    for (var i = 0u; i < DIMS; i++) {
        solved[i] = solve(of_covariance, solved[i]);
    }
    // The pivots are applied before squaring, or f32 underflows.
    var norm: real = 0.0;
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        let at = entry(c);
        let size = abs(solved[at.x][at.y]);
        let square = min(size * of_covariance.inverse_pivots[at.x], HUGE)
            * min(size * of_covariance.inverse_pivots[at.y], HUGE);
        norm += select(square + square, square, at.x == at.y);
    }
    let shrink = 1.0 / max(sqrt(norm) * reach(gamma), 1.0);
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        (*slope)[c] *= shrink;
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
    var stress = Vector();
    result[DENSITY] = mass;
    for (var i = 0u; i < DIMS; i++) {
        stress[i] = n * p[pair(0u, i)];
        result[velocity(i)] = mass * p[velocity(i)] + stress[i];
    }
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        let i = entry(c).x;
        let j = entry(c).y;
        result[c] = result[velocity(i)] * p[velocity(j)] + p[velocity(i)] * stress[j] + mass * p[c];
    }
    return result;
}

fn relax_second(w: ptr<function, State>, relaxation: Relaxation, added: Vector) {
    for (var c = FIRST_PAIR; c < COMPONENTS; c++) {
        let i = entry(c).x;
        let j = entry(c).y;
        let kept_i = damp(relaxation, (*w)[velocity(i)]);
        let kept_j = damp(relaxation, (*w)[velocity(j)]);
        (*w)[c] = damp(relaxation, damp(relaxation, (*w)[c]))
            + ((kept_i + (*w)[DENSITY] * added[i]) * added[j] + added[i] * kept_j);
    }
}
