// The particles that have left by each box of some sides. Twin of `count_departed` in src/solver/tracked/cpu.rs.

struct Params {
    boxes: vec3<u32>,
    first_side: u32,
    sides: u32,
    @align(16) chunk: ParticleChunk,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> positions: array<u32>;
@group(0) @binding(2) var<storage, read_write> counts: array<atomic<u32>>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let particle = thread_index(thread);
    let position = load_position(min(particle, params.chunk.count - 1u));
    let is_outside = outside(position);
    let axis = select(select(2u, 1u, is_outside.y), 0u, is_outside.x);
    let side = 2u * axis + u32(nearest_inside(position)[axis] != 0u) - params.first_side;
    let face = box_index(nearest_box(position, params.boxes), params.boxes);
    let counts_here = particle < params.chunk.count && any(is_outside) && side < params.sides;
    count_key(thread, select(NONE, side * params.boxes.x * params.boxes.y * params.boxes.z + face, counts_here));
}
