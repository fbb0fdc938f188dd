// The last pass of a counting sort. The order within a bin varies, and no result depends on it.

struct Params {
    chunk: ParticleChunk,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> positions: array<u32>;
@group(0) @binding(2) var<storage, read> velocities: array<real>;
@group(0) @binding(3) var<storage, read_write> counts: array<atomic<u32>>;
@group(0) @binding(4) var<storage, read_write> sorted_positions: array<u32>;
@group(0) @binding(5) var<storage, read_write> sorted_velocities: array<real>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let particle = thread_index(thread);
    let position = load_position(min(particle, params.chunk.count - 1u));
    let place = count_key(thread, select(NONE, bin(position), particle < params.chunk.count));
    if particle >= params.chunk.count {
        return;
    }
    for (var axis = 0u; axis < DIMS; axis++) {
        let first = axis * params.chunk.capacity;
        sorted_positions[first + place] = position[axis];
        sorted_velocities[first + place] = velocities[first + particle];
    }
    let numbers = DIMS * params.chunk.capacity;
    sorted_positions[numbers + place] = positions[numbers + particle];
}
