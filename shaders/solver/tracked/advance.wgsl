// One step of every particle. Twin of `advance` in src/solver/tracked/cpu.rs.

// A displacement in lattice units: coast·v + ride·u_gas + drop.
struct Displacement {
    coast: Vector,
    ride: Vector,
    drop: Vector,
}

struct Params {
    to_midpoint: Displacement,
    whole: Displacement,
    drag_map: DragMap,
    // The fraction of the carrier's later frame.
    blend: real,
    lookups: u32,
    @align(16) chunk: ParticleChunk,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(4) var<storage, read_write> positions: array<u32>;
@group(0) @binding(5) var<storage, read_write> velocities: array<real>;

fn fly(position: vec3<u32>, v: Vector, gas: Vector, flight: Displacement) -> vec3<u32> {
    let travelled = v * flight.coast + gas * flight.ride + flight.drop;
    return position + bitcast<vec3<u32>>(vec3<i32>(round(clamp(travelled, Vector(-QUANTA), Vector(QUANTA)))));
}

fn gas_at_position(position: vec3<u32>) -> Vector {
    let in_box = Vector(fraction(position) >> vec3(1u)) * (1.0 / 2147483648.0);
    var taps: array<Tap, 3>;
    for (var axis = 0u; axis < DIMS; axis++) {
        taps[axis] = tap(axis, in_box[axis]);
    }
    return gas_at(taps, params.blend, true);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    confirm_dispatch(thread, params.chunk.groups);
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

    var gas = Vector();
    for (var left = params.lookups; left > 0u; left--) {
        gas = gas_at_position(select(position, fly(position, v, gas, params.to_midpoint), left == 1u));
    }
    var moved = fly(position, v, gas, params.whole);
    let added = kick(params.drag_map, gas);
    let crossed = outside(moved);
    moved = select(moved, ~moved, crossed & IS_WALL);

    for (var axis = 0u; axis < DIMS; axis++) {
        var component = damp(params.drag_map, v[axis]) + added[axis];
        component = select(component, -component, crossed[axis] && WALL[axis]);
        component = select(component, 0.0, any(crossed & IS_OUTFLOW));
        positions[axis * params.chunk.capacity + particle] = moved[axis];
        velocities[axis * params.chunk.capacity + particle] = component;
        raise(axis, magnitude_bits(component));
    }
}
