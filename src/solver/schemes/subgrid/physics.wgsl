// The subgrid model, and the three steps of the Lagrange–projection scheme. Twin of physics.rs,
// which gives the reasons. A state carries its coefficients after its moments.

const ENTRIES = select(1u, DIMS * (DIMS + 1u) / 2u, TENSOR);
const STRESSED = select(1u, DIMS, TENSOR);
const FOLD = real(select(DIMS, 1u, TENSOR));
const SECOND = 1u + DIMS;
const GAS = SECOND + ENTRIES;
const STRESS = GAS + DIMS;
const STOKES = STRESS + ENTRIES;
// An isotropic state has none, and never uses it.
const GRADIENT = STOKES + u32(TENSOR);

struct SweepInput {
    ratio: real,
    friction: real,
    impedance: real,
}

struct CellAcoustics {
    lambda: real,
    gas: real,
    impedance: real,
    courant: real,
    softened: real,
    shear_speed: real,
    shear_impedance: real,
}

struct FaceEquation {
    coupling: real,
    excess: real,
    load: real,
}

fn outer(p: State, k: u32) -> real {
    return select(speed_squared(p), p[velocity(entry_axes(k).x)] * p[velocity(entry_axes(k).y)], TENSOR);
}

fn lambda(p: State, k: u32) -> real {
    return p[STRESS + k] / max(p[STOKES] * (p[STOKES] + 1.0), TINY);
}

fn primitives(w: State) -> State {
    var p = mean_flow(w);
    for (var k = 0u; k < ENTRIES; k++) {
        p[SECOND + k] = w[SECOND + k] * per_particle(w[DENSITY]) - outer(p, k);
    }
    return p;
}

fn sound_speed(p: State, axis: u32, friction: real) -> real {
    let k = select(0u, axis, TENSOR);
    let squared = (p[SECOND + k] * (1.0 / FOLD) + lambda(p, k)) * (1.0 + 2.0 / FOLD);
    let slip = abs(p[velocity(axis)] - p[GAS + axis]);
    return sqrt(max(max(squared, slip * min(slip, friction)), COLDEST));
}

fn side(p: State, sweep: SweepInput) -> CellAcoustics {
    let n = p[DENSITY];
    var own: CellAcoustics;
    own.lambda = lambda(p, 0u);
    own.impedance = select(n * sound_speed(p, 0u, sweep.friction) * IMPEDANCE_MARGIN, sweep.impedance, sweep.impedance > 0.0);
    own.courant = own.impedance * sweep.ratio * per_particle(n);
    own.softened = select(own.impedance, own.impedance / (own.courant * 2.0 + 1.0), IS_IMPLICIT);
    own.gas = p[GAS];
    var variance = abs(p[SECOND]);
    for (var j = 1u; j < STRESSED; j++) {
        own.gas -= lambda(p, entry_index(0u, j)) * p[GRADIENT + j];
        variance += abs(p[SECOND + entry_index(0u, j)]);
    }
    own.shear_speed = select(0.0, sqrt(max(variance, COLDEST)), TENSOR);
    let lasting = sweep.ratio / (1.0 + 2.0 * sweep.ratio * sweep.friction);
    own.shear_impedance = n * (own.shear_speed + own.lambda * lasting);
    return own;
}

fn face_equation(left: State, right: State, l: CellAcoustics, r: CellAcoustics, sweep: SweepInput) -> FaceEquation {
    let drag = (left[DENSITY] + right[DENSITY]) * select(0.0, 0.5 * sweep.friction, IS_PRESERVING);
    let push = (left[DENSITY] * left[SECOND] - right[DENSITY] * right[SECOND]) * (1.0 / FOLD)
        + (l.lambda + r.lambda) * (left[DENSITY] - right[DENSITY]) * 0.5;
    return FaceEquation(
        r.courant * (r.impedance + r.softened),
        max(drag + l.softened + r.softened, TINY),
        push + l.softened * left[velocity(0u)] + r.softened * right[velocity(0u)] + drag * (l.gas + r.gas) * 0.5,
    );
}

fn end_equation(open: FaceEquation, inside: CellAcoustics, is_wall: bool) -> FaceEquation {
    let scale = inside.courant + 1.0;
    return FaceEquation(open.coupling, select(open.excess * scale, HUGE, is_wall), select(open.load * scale, 0.0, is_wall));
}

// The face's velocity is in the velocity's places of the result.
fn face_velocity(left: State, right: State, l: CellAcoustics, r: CellAcoustics, normal: real, sweep: SweepInput) -> State {
    let farthest = FARTHEST / max(sweep.ratio, TINY);
    var face: State;
    face[velocity(0u)] = max(min(normal, farthest), -farthest);
    for (var i = 1u; i < STRESSED; i++) {
        let shear = SECOND + entry_index(0u, i);
        let push = left[DENSITY] * left[shear] - right[DENSITY] * right[shear];
        face[velocity(i)] = (push + l.shear_impedance * left[velocity(i)] + r.shear_impedance * right[velocity(i)])
            / max(l.shear_impedance + r.shear_impedance, TINY);
    }
    return face;
}

// The acoustic step: the primitive state of a cell that moves with its `low` and `high` faces.
fn lagrange(behind: State, p: State, ahead: State, own: CellAcoustics, low: State, high: State, sweep: SweepInput) -> State {
    let n = p[DENSITY];
    var moved = p;
    var stress = Vector();
    var strain = Vector();
    var on_low = Vector();
    var on_high = Vector();
    for (var i = 0u; i < STRESSED; i++) {
        let c = velocity(i);
        let courant = select(own.shear_impedance, own.impedance, i == 0u) * sweep.ratio * per_particle(n);
        let is_implicit = i == 0u && IS_IMPLICIT;
        let change = courant * (low[c] + high[c] - p[c] * 2.0);
        moved[c] += select(change, change / (courant * 2.0 + 1.0), is_implicit);
        let seen = select(p[c], moved[c], is_implicit);
        strain[i] = high[c] - low[c];
        stress[i] = (p[SECOND + entry_index(0u, i)] * (1.0 / FOLD) + lambda(p, entry_index(0u, i))) * sweep.ratio
            - select(0.0, courant * courant * strain[i], is_implicit);
        on_low[i] = courant * (seen - low[c]);
        on_high[i] = courant * (seen - high[c]);
    }
    moved[DENSITY] = n / (strain[0] * sweep.ratio + 1.0);
    for (var k = 0u; k < ENTRIES; k++) {
        var second = p[SECOND + k] + outer(p, k) - outer(moved, k);
        for (var turn = 0u; turn < 2u; turn++) {
            let i = entry_axes(k)[turn];
            let j = entry_axes(k)[1u - turn];
            let gas_strain = (ahead[GAS + j] - behind[GAS + j]) * (0.5 * sweep.ratio);
            second += lambda(p, entry_index(0u, i)) * gas_strain / (p[STOKES] + 1.0)
                - (stress[i] * strain[j] + on_high[i] * high[velocity(j)] + on_low[i] * low[velocity(j)]);
        }
        moved[SECOND + k] = second;
    }
    if TENSOR {
        let mean = max(behind[DENSITY] + n * 2.0 + ahead[DENSITY], VACUUM);
        moved[GRADIENT] = (ahead[DENSITY] - behind[DENSITY]) / mean * (2.0 / sweep.friction);
    }
    return moved;
}

fn transport_slopes(behind: State, p: State, ahead: State) -> State {
    return limited_differences(behind, p, ahead);
}

// The moments of `n` particles with the velocities of `p`. The coefficients are those of `p`.
fn conserved(p: State, n: real) -> State {
    var w = p;
    w[DENSITY] = n;
    for (var i = 0u; i < DIMS; i++) {
        w[velocity(i)] *= n;
    }
    for (var k = 0u; k < ENTRIES; k++) {
        w[SECOND + k] = n * (p[SECOND + k] + outer(p, k));
    }
    return w;
}

// The transport step: what a face moving at `speed` sweeps out of the cell `p` that lies upwind of it.
fn swept(p: State, slope: State, speed: real, ratio: real) -> State {
    let width = speed * ratio;
    let middle = select(real(0.5), real(-0.5), speed < 0.0) - width * 0.5;
    var mean: State;
    for (var c = 0u; c < GAS; c++) {
        mean[c] = p[c] + slope[c] * middle;
    }
    return conserved(mean, mean[DENSITY] * width);
}

// The relaxation step, over `part` times τ. Returns the primitive state, and counts a repair of Σ + λ.
fn relax(w: ptr<function, State>, part: real, clamps: ptr<function, u32>) -> State {
    var p = primitives(*w);
    for (var i = 0u; i < DIMS; i++) {
        if DRAGS[i] {
            p[velocity(i)] += (p[GAS + i] - p[velocity(i)]) * (part / (1.0 + part));
            (*w)[velocity(i)] = (*w)[DENSITY] * p[velocity(i)];
        }
    }
    let kept = 1.0 / (1.0 + 2.0 * part);
    var change: real = 0.0;
    var pressure = array<real, 6>();
    var size = speed_squared(p);
    for (var k = 0u; k < ENTRIES; k++) {
        let own = lambda(p, k) * FOLD;
        let relaxed = p[SECOND + k] * kept + own * p[STOKES] * (2.0 * part * kept);
        if k < DIMS {
            p[SECOND + k] = max(relaxed, -own);
            pressure[k] = max(p[SECOND + k] + own, 0.0) * 1.001;
            size += max(p[SECOND + k] + own, 0.0);
        } else {
            var centre: real = 0.0;
            var bound = sqrt(pressure[entry_axes(k).x] * pressure[entry_axes(k).y]);
            if entry_axes(k).x == 1u {
                // The Schur complement of the entry xx must be semidefinite too.
                let by_y = pressure[3] / max(pressure[0], TINY);
                let by_z = pressure[4] / max(pressure[0], TINY);
                centre = by_y * pressure[4];
                bound = sqrt(max(pressure[1] - by_y * pressure[3], 0.0) * max(pressure[2] - by_z * pressure[4], 0.0));
            }
            p[SECOND + k] = min(max(relaxed, centre - bound - own), centre + bound - own);
            pressure[k] = min(max(relaxed + own, centre - bound), centre + bound);
        }
        change += abs(p[SECOND + k] - relaxed);
        (*w)[SECOND + k] = (*w)[DENSITY] * (p[SECOND + k] + outer(p, k));
    }
    *clamps += counted(change, size);
    return p;
}
