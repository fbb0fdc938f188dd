// Positions as 32-bit fractions of the box. Twin of src/solver/tracked/lattice.rs.
// A bounded axis uses 31 bits, so that the top bit says that a particle is outside.
// The including kernel declares `params.chunk` and `positions`.

alias Vector = vec3<real>;

// Positions and velocities are stored one axis after another, `capacity` values each. The particles' numbers follow the positions.
struct ParticleChunk {
    count: u32,
    @size(12) capacity: u32,
}

// A box, bin or particle that is not there.
const NONE = 0xffffffffu;
// The position of the high side of a bounded axis.
const TOP = 0x7fffffffu;
const IS_BOUNDED = vec3(BOUNDED[0], BOUNDED[1], BOUNDED[2]);
const SPARE_BITS = vec3<u32>(IS_BOUNDED);

fn load_coordinate(particle: u32, axis: u32) -> u32 {
    if axis >= DIMS {
        return 0u;
    }
    return positions[axis * params.chunk.capacity + particle];
}

fn load_position(particle: u32) -> vec3<u32> {
    return vec3(load_coordinate(particle, 0u), load_coordinate(particle, 1u), load_coordinate(particle, 2u));
}

fn outside(position: vec3<u32>) -> vec3<bool> {
    return ((position >> vec3(31u)) & SPARE_BITS) != vec3(0u);
}

// `position`, or the side that it lies beyond.
fn nearest_inside(position: vec3<u32>) -> vec3<u32> {
    return select(position, select(vec3(0u), vec3(TOP), (position >> vec3(30u)) == vec3(2u)), outside(position));
}

// The nearest position inside, as a 32-bit fraction of the box.
fn fraction(position: vec3<u32>) -> vec3<u32> {
    return nearest_inside(position) << SPARE_BITS;
}

// Lattice units, held within a quarter of the range.
fn nearest_integers(distance: Vector) -> vec3<i32> {
    return vec3<i32>(round(clamp(distance, Vector(-QUANTA), Vector(QUANTA))));
}

// The box that holds `position`, or that a particle has left from.
fn nearest_box(position: vec3<u32>, boxes: vec3<u32>) -> vec3<u32> {
    return high_product(fraction(position), boxes);
}

fn box_index(place: vec3<u32>, boxes: vec3<u32>) -> u32 {
    return place.x + boxes.x * (place.y + boxes.y * place.z);
}

fn bin(position: vec3<u32>) -> u32 {
    let coarse = fraction(position) >> vec3(32u - BIN_BITS);
    return coarse.x | ((coarse.y | (coarse.z << BIN_BITS)) << BIN_BITS);
}
