// One step of every particle. Twin of `advance` in src/solver/tracked/cpu.rs.

// A displacement in lattice units: coast·v + ride·u_gas + drop.
struct Displacement {
    coast: Vector,
    ride: Vector,
    drop: Vector,
}

struct Params {
    predictor: Displacement,
    whole: Displacement,
    drag_map: DragMap,
    forces: Forces,
    // The fraction of the carrier's later frame, at the first look-up and the last.
    blends: vec2<real>,
    // The first look-up's weight in the gas that moves a particle, and in that which sets its velocity.
    lags: vec2<real>,
    lookups: u32,
    @align(16) chunk: ParticleChunk,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(4) var<storage, read_write> positions: array<u32>;
@group(0) @binding(5) var<storage, read_write> velocities: array<real>;

fn fly(position: vec3<u32>, v: Vector, gas: Vector, flight: Displacement) -> vec3<u32> {
    return position + vec3<u32>(nearest_integers(v * flight.coast + gas * flight.ride + flight.drop));
}

fn gas_at_position(position: vec3<u32>, blend: real) -> Vector {
    let in_box = Vector(fraction(position) >> vec3(1u)) * (1.0 / 2147483648.0);
    var taps: array<Tap, 3>;
    for (var axis = 0u; axis < DIMS; axis++) {
        taps[axis] = tap(axis, in_box[axis]);
    }
    return gas_at(taps, blend, true);
}

fn advance(thread: Thread) {
    let particle = thread_index(thread);
    if particle >= params.chunk.count {
        return;
    }
    let position = load_position(particle);
    if any(outside(position)) {
        return;
    }
    var v = Vector();
    for (var axis = 0u; axis < DIMS; axis++) {
        v[axis] = velocities[axis * params.chunk.capacity + particle];
    }

    var first = Vector();
    var last = Vector();
    // FXC needs a constant length. Two copies of the body would take other drivers far longer to compile.
    for (var left = 2u; left > 0u; left--) {
        if left <= params.lookups {
            first = last;
            let point = select(position, fly(position, v, first, params.predictor), left == 1u);
            last = gas_at_position(point, select(params.blends[0], params.blends[1], left == 1u));
        }
    }
    let carrying = last + (first - last) * params.lags[0];
    let gas = last + (first - last) * params.lags[1];
    var end = Particle(fly(position, v, carrying, params.whole), kick(params.drag_map, gas));
    for (var axis = 0u; axis < DIMS; axis++) {
        end.velocity[axis] += damp(params.drag_map, v[axis]);
    }
    if HAS_SIDES && may_touch(position, vec3<i32>(end.position - position), nearest_integers(v * params.whole.coast)) {
        end = meet_sides(params.forces, Particle(position, v), end, carrying, (gas - carrying) * params.drag_map.pull);
    }

    for (var axis = 0u; axis < DIMS; axis++) {
        positions[axis * params.chunk.capacity + particle] = end.position[axis];
        velocities[axis * params.chunk.capacity + particle] = end.velocity[axis];
        raise(axis, magnitude_bits(end.velocity[axis]));
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    advance(thread);
    send_report(thread);
}
