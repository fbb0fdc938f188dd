// The first pass of a counting sort: the particles in each bin.

struct Params {
    chunk: ParticleChunk,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> positions: array<u32>;
@group(0) @binding(2) var<storage, read_write> bins: array<atomic<u32>>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let particle = thread_index(thread);
    if particle < params.chunk.count {
        atomicAdd(&bins[bin(load_position(particle))], 1u);
    }
}
