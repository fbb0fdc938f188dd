// Positions as 32-bit fractions of the box. Twin of src/solver/tracked/lattice.rs.
// A bounded axis uses 31 bits, so that the top bit says that a particle is outside.
// The including kernel declares `params.chunk` and `positions`.

alias Vector = vec3<real>;

// Positions and velocities are stored one axis after another, `capacity` values each. The particles' numbers follow the positions.
struct ParticleChunk {
    count: u32,
    capacity: u32,
    groups: u32,
}

const IS_WALL = vec3(WALL[0], WALL[1], WALL[2]);
const IS_OUTFLOW = vec3(OUTFLOW[0], OUTFLOW[1], OUTFLOW[2]);
const SPARE_BITS = vec3<u32>(IS_WALL) + vec3<u32>(IS_OUTFLOW);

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

// The position as a 32-bit fraction of the box. One outside is mirrored back in.
fn fraction(position: vec3<u32>) -> vec3<u32> {
    return select(position, ~position, outside(position)) << SPARE_BITS;
}

fn bin(position: vec3<u32>) -> u32 {
    let coarse = fraction(position) >> vec3(32u - BIN_BITS);
    return coarse.x | ((coarse.y | (coarse.z << BIN_BITS)) << BIN_BITS);
}
