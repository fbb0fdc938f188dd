// The Lagrange–projection sweep of one cell. Twin of cpu.rs.
//
// An implicit sweep runs twice. Without STORES it only writes each face's equation, for the host to solve.
// Both arrays are indexed [bundle][face][..][lane], where a bundle is `sizes.lanes` pencils.

@group(0) @binding(2) var<storage, read_write> rows: array<real>;
@group(0) @binding(3) var<storage, read> solved: array<real>;

struct Parameters {
    friction: real,
    impedance: real,
}

// The places in the step's report of this scheme's maxima. Twin of `Peaks` in stepper.rs.
const PEAK_SOUND_SPEED = SCHEME_MAXIMA;
const PEAK_IMPEDANCE = SCHEME_MAXIMA + 1u;
const PEAK_SPECIFIC_VOLUME = SCHEME_MAXIMA + 2u;

fn line_faces() -> u32 {
    return axis_cells() + u32(!PERIODIC);
}

// Where the first number of a face lies, in an array that has `numbers` for each.
fn face_address(pencil: u32, face: u32, numbers: u32) -> u32 {
    let bundle = divide(pencil, sizes.lanes);
    return ((bundle * line_faces() + face) * numbers - bundle) * sizes.lanes.value + pencil;
}

fn is_at_boundary(face: u32) -> bool {
    return !PERIODIC && (face == 0u || face == axis_cells());
}

// The normal velocity of the low face of cell `index`, which may be a ghost. Twin of `LineFaces::source`.
fn solved_velocity(pencil: u32, index: i32) -> real {
    if (LETS_OUT[0] && index <= 0) || (LETS_OUT[1] && index >= i32(axis_cells())) {
        return solved[face_address(pencil, u32(clamp(index, 0, i32(axis_cells()))), 1u)];
    }
    let folded = fold(min(index, i32(axis_cells() + HALO)));
    let is_mirrored = !PERIODIC && folded > axis_cells();
    let face = select(folded, sizes.repeat - folded, is_mirrored);
    let value = solved[face_address(pencil, face, 1u)];
    return select(select(value, -value, is_mirrored), 0.0, is_at_boundary(face));
}

fn assemble(neighbours: Neighbours, open: FaceEquation, own: CellAcoustics) {
    let face = u32(neighbours.index);
    var equation = open;
    if is_at_boundary(face) {
        // The ghost has the Courant number of the cell inside.
        equation = end_equation(open, own, !select(LETS_OUT[1], LETS_OUT[0], face == 0u));
    }
    if neighbours.has_own_face && face < line_faces() {
        let first = face_address(neighbours.pencil, face, 3u);
        rows[first] = select(equation.coupling, 0.0, face == axis_cells());
        rows[first + sizes.lanes.value] = equation.excess;
        rows[first + 2u * sizes.lanes.value] = equation.load;
    }
}

fn advance(start: State, neighbours: Neighbours, clamps: ptr<function, u32>) -> State {
    let sweep = SweepInput(params.ratio, params.scheme.friction, params.scheme.impedance);
    let p = primitives(start);
    store_shared(neighbours.own, p);
    let behind = load_shared(neighbours.behind);
    let ahead = load_shared(neighbours.ahead);
    let before = side(behind, sweep);
    let own = side(p, sweep);
    let equation = face_equation(behind, p, before, own, sweep);
    if !STORES {
        assemble(neighbours, equation, own);
        return start;
    }
    var normal = equation.load / equation.excess;
    if IS_IMPLICIT {
        normal = solved_velocity(neighbours.pencil, neighbours.index);
    }
    if neighbours.has_own_face {
        raise(AXIS, magnitude_bits(max(abs(normal), own.shear_speed)));
    }
    let low = face_velocity(behind, p, before, own, normal, sweep);
    store_shared(neighbours.own, low);
    let high = load_shared(neighbours.ahead);
    let moved = lagrange(behind, p, ahead, own, low, high, sweep);

    var slope: State;
    if SECOND_ORDER {
        store_shared(neighbours.own, moved);
        slope = transport_slopes(load_shared(neighbours.behind), moved, load_shared(neighbours.ahead));
    }
    store_shared(neighbours.own, swept(moved, slope, max(high[velocity(0u)], 0.0), sweep.ratio));
    let crossing = plus(load_shared(neighbours.behind), swept(moved, slope, min(low[velocity(0u)], 0.0), sweep.ratio));
    var w = plus(conserved(moved, start[DENSITY]), balance(neighbours, crossing));

    let relaxed = relax(&w, sweep.ratio * sweep.friction / real(SWEEPS), clamps);
    if neighbours.is_result && params.is_last != 0u {
        var sound: real = 0.0;
        for (var axis = 0u; axis < DIMS; axis++) {
            sound = max(sound, sound_speed(relaxed, axis, sweep.friction));
        }
        raise(PEAK_SOUND_SPEED, magnitude_bits(sound));
        raise(PEAK_IMPEDANCE, magnitude_bits(sound * w[DENSITY]));
        raise(PEAK_SPECIFIC_VOLUME, magnitude_bits(per_particle(w[DENSITY])));
    }
    return w;
}

// Drag is part of the sweep, and so are the speeds. There is no inflow.
fn before_sweep(w: ptr<function, State>, place: vec3<u32>) {}

fn report_speeds(w: State) {}

fn inflow_state(pencil: u32, end: u32) -> State {
    return State();
}

fn has_inflow(pencil: u32, end: u32) -> bool {
    return false;
}
