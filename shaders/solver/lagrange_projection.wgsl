// The Lagrange–projection sweep of one cell. Twin of src/solver/lagrange_projection/pencil.rs.
//
// An implicit sweep runs twice. With ASSEMBLES it only writes each face's equation, for the host to solve.
// Both arrays are indexed [bundle][face][..][lane], where a bundle is LANES pencils.

@group(0) @binding(2) var<storage, read_write> rows: array<real>;
@group(0) @binding(3) var<storage, read> solved: array<real>;

const FACES = CELLS[SLOT] + u32(!PERIODIC);

// The normal velocity of the low face of cell `index`, which may be a ghost. Twin of `Faces::source`.
fn solved_velocity(pencil: u32, index: i32) -> real {
    const PERIOD = select(2u * COUNT, COUNT, PERIODIC);
    let folded = (u32(index) + HALO * PERIOD) % PERIOD;
    let face = select(select(folded, PERIOD - folded, folded > COUNT), u32(clamp(index, 0, i32(COUNT))), OUTFLOW);
    let value = solved[(pencil / LANES * FACES + face) * LANES + pencil % LANES];
    return select(select(select(value, -value, folded > COUNT), 0.0, face % COUNT == 0u), value, PERIODIC || OUTFLOW);
}

fn assemble(seats: Seats, open: Row, own: Side) {
    let face = u32(seats.index);
    var equation = open;
    if !PERIODIC && face % CELLS[SLOT] == 0u {
        // The ghost has the Courant number of the cell inside.
        equation = end_row(open, own, !OUTFLOW);
    }
    if seats.has_own_face && face < FACES {
        let first = (seats.pencil / LANES * FACES + face) * 3u * LANES + seats.pencil % LANES;
        rows[first] = select(equation.coupling, 0.0, face == CELLS[SLOT]);
        rows[first + LANES] = equation.excess;
        rows[first + 2u * LANES] = equation.load;
    }
}

fn advance(start: State, seats: Seats, clamps: ptr<function, u32>) -> State {
    let sweep = Sweep(params.ratio, params.numbers.x, params.numbers.y);
    let p = primitives(start);
    post(seats.own, p);
    let behind = posted(seats.behind);
    let ahead = posted(seats.ahead);
    let before = side(behind, sweep);
    let own = side(p, sweep);
    let equation = row(behind, p, before, own, sweep);
    if ASSEMBLES {
        assemble(seats, equation, own);
        return start;
    }
    var normal = equation.load / equation.excess;
    if IS_IMPLICIT {
        normal = solved_velocity(seats.pencil, seats.index);
    }
    if seats.has_own_face {
        raise(AXIS, magnitude_bits(max(abs(normal), own.shear_speed)));
    }
    let low = face_velocity(behind, p, before, own, normal, sweep);
    post(seats.own, low);
    let high = posted(seats.ahead);
    let moved = lagrange(behind, p, ahead, own, low, high, sweep);

    var slope: State;
    if SECOND_ORDER {
        post(seats.own, moved);
        slope = transport_slopes(posted(seats.behind), moved, posted(seats.ahead));
    }
    post(seats.own, swept(moved, slope, max(high[velocity(0u)], 0.0), sweep.ratio));
    let crossing = plus(posted(seats.behind), swept(moved, slope, min(low[velocity(0u)], 0.0), sweep.ratio));
    var w = plus(conserved(moved, start[DENSITY]), balance(seats, crossing));

    let relaxed = relax(&w, sweep.ratio * sweep.friction / real(SWEEPS), clamps);
    if seats.is_result && params.is_last != 0u {
        var sound: real = 0.0;
        for (var axis = 0u; axis < DIMS; axis++) {
            sound = max(sound, sound_speed(relaxed, axis, sweep.friction));
        }
        raise(FIRST_PEAK, magnitude_bits(sound));
        raise(FIRST_PEAK + 1u, magnitude_bits(sound * w[DENSITY]));
        raise(FIRST_PEAK + 2u, magnitude_bits(per_particle(w[DENSITY])));
    }
    return w;
}

// Drag is part of the sweep, and so are the speeds. There is no inflow.
fn before_sweep(w: ptr<function, State>, place: vec3<u32>) {}

fn watch_speeds(w: State) {}

fn inflow_state(pencil: u32, end: u32) -> State {
    return State();
}

fn has_inflow(pencil: u32, end: u32) -> bool {
    return false;
}
