// The first pass of a counting sort: the particles in each bin.

struct Params {
    chunk: ParticleChunk,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> positions: array<u32>;
@group(0) @binding(2) var<storage, read_write> counts: array<atomic<u32>>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let particle = thread_index(thread);
    let position = load_position(min(particle, params.chunk.count - 1u));
    count_key(thread, select(NONE, bin(position), particle < params.chunk.count));
}
