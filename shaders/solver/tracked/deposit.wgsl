// Each box's count of particles and sums of v and v⊗v, as 64-bit integers, which repeat exactly in any
// order. Twin of `deposit` in src/solver/tracked/cpu.rs.

struct Params {
    // Brings every velocity into [−1, 1].
    scale: real,
    boxes: vec3<u32>,
    first_box: u32,
    box_count: u32,
    @align(16) chunk: ParticleChunk,
}

const COMPONENTS = 1u + DIMS + DIMS * (DIMS + 1u) / 2u;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> positions: array<u32>;
@group(0) @binding(2) var<storage, read> velocities: array<real>;
// The low word of each sum, then the high word.
@group(0) @binding(3) var<storage, read_write> sums: array<atomic<u32>>;

fn add(sum: u32, quanta: i32) {
    let low = bitcast<u32>(quanta);
    let before = atomicAdd(&sums[2u * sum], low);
    let high = u32(before + low < before) + bitcast<u32>(quanta >> 31u);
    if high != 0u {
        atomicAdd(&sums[2u * sum + 1u], high);
    }
}

fn add_real(sum: u32, value: real) {
    add(sum, i32(round(value * QUANTA)));
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let particle = thread_index(thread);
    if particle >= params.chunk.count {
        return;
    }
    let position = load_position(particle);
    let index = nearest_box(position, params.boxes) - params.first_box;
    if any(outside(position)) || index >= params.box_count {
        return;
    }
    let first = index * COMPONENTS;
    add(first, 1);
    var v = Vector();
    for (var i = 0u; i < DIMS; i++) {
        v[i] = velocities[i * params.chunk.capacity + particle] * params.scale;
        add_real(first + 1u + i, v[i]);
        add_real(first + 1u + DIMS + i, v[i] * v[i]);
        for (var j = 0u; j < i; j++) {
            add_real(first + 2u * DIMS + i + j, v[i] * v[j]);
        }
    }
}
