// Positions as 32-bit fractions of the box. Twin of src/solver/tracked/lattice.rs.
// A bounded axis uses 31 bits, so that the top bit says that a particle is outside.
// The including kernel declares `params.chunk` and `positions`.

alias Vector = vec3<real>;

// Positions and velocities are stored one axis after another, `capacity` values each. The particles' numbers follow the positions.
struct ParticleChunk {
    count: u32,
    @size(12) capacity: u32,
}

// The position of the high side of a bounded axis.
const TOP = 0x7fffffffu;
const IS_BOUNDED = vec3(BOUNDED[0], BOUNDED[1], BOUNDED[2]);
const SPARE_BITS = vec3<u32>(IS_BOUNDED);

fn load_position(particle: u32) -> vec3<u32> {
    var position = vec3(0u);
    for (var axis = 0u; axis < DIMS; axis++) {
        position[axis] = positions[axis * params.chunk.capacity + particle];
    }
    return position;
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

// The high word of a·b.
fn high_product(a: vec3<u32>, b: vec3<u32>) -> vec3<u32> {
    const HALF = vec3(16u);
    const LOW = vec3(0xffffu);
    let first = (a >> HALF) * (b & LOW) + (((a & LOW) * (b & LOW)) >> HALF);
    let second = (a & LOW) * (b >> HALF) + (first & LOW);
    return (a >> HALF) * (b >> HALF) + (first >> HALF) + (second >> HALF);
}

// The index of the box that holds `position`, or that a particle has left from.
fn nearest_box(position: vec3<u32>, boxes: vec3<u32>) -> u32 {
    let place = high_product(fraction(position), boxes);
    return place.x + boxes.x * (place.y + boxes.y * place.z);
}

fn bin(position: vec3<u32>) -> u32 {
    let coarse = fraction(position) >> vec3(32u - BIN_BITS);
    return coarse.x | ((coarse.y | (coarse.z << BIN_BITS)) << BIN_BITS);
}
