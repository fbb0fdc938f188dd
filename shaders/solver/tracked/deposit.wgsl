// Each box's count of particles and sums of v and of |v|² or v⊗v, as 64-bit integers, which repeat exactly in any
// order. Twin of src/solver/tracked/cpu_deposit.rs.
//
// A workgroup links its particles into lists, one for each box. A thread then sums a list in its registers, and adds the
// result to the device's memory. Particles are sorted, so a workgroup meets few boxes.

struct Params {
    // Brings every velocity into [−1, 1].
    scale: real,
    boxes: vec3<u32>,
    first_box: u32,
    box_count: u32,
    // The boxes in a plane, and how many of them `columns` gives a place. 0 if all are wanted.
    plane: u32,
    in_plane: u32,
    @align(16) chunk: ParticleChunk,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> positions: array<u32>;
@group(0) @binding(2) var<storage, read> velocities: array<real>;
// The low word of each sum, then the high word.
@group(0) @binding(3) var<storage, read_write> sums: array<atomic<u32>>;
@group(0) @binding(4) var<storage, read> columns: array<u32>;

alias Sums = array<Wide, COMPONENTS>;

// Boxes share a list only if they lie 8 apart in 3D, or 22 in 2D. Such a list is still summed rightly, in shorter runs.
const LISTS = 512u;
const LIST_STRIDES = vec3(1u, select(23u, 8u, DIMS == 3u), 64u);

var<workgroup> heads: array<atomic<u32>, LISTS>;
// For each of the workgroup's particles, the next one in its list, and the place of its box.
var<workgroup> links: array<u32, GROUP_PARTICLES>;
var<workgroup> places: array<u32, GROUP_PARTICLES>;

// The place of a box among those that get sums, or NONE.
fn place_of(box: vec3<u32>) -> u32 {
    let index = box_index(box, params.boxes) - params.first_box;
    if index >= params.box_count {
        return NONE;
    }
    if params.plane == 0u {
        return index;
    }
    let column = columns[index % params.plane];
    return select(index / params.plane * params.in_plane + column, NONE, column == NONE);
}

fn add_real(own: ptr<function, Sums>, component: u32, value: real) {
    let at = min(component, COMPONENTS - 1u);
    (*own)[at] = add_wide((*own)[at], widen(i32(round(value * QUANTA))));
}

fn add_particle(own: ptr<function, Sums>, particle: u32) {
    (*own)[0] += Wide(1u, 0u);
    if COMPONENTS == 1u {
        return;
    }
    var v: array<real, 3>;
    for (var i = 0u; i < DIMS; i++) {
        v[i] = velocities[i * params.chunk.capacity + particle] * params.scale;
        add_real(own, 1u + i, v[i]);
        add_real(own, 1u + DIMS + select(0u, i, HAS_TENSOR), v[i] * v[i]);
        for (var j = 0u; j < select(0u, i, HAS_TENSOR); j++) {
            add_real(own, 2u * DIMS + i + j, v[i] * v[j]);
        }
    }
}

fn send(own: Sums, place: u32) {
    for (var c = 0u; c < COMPONENTS; c++) {
        let at = 2u * (place * COMPONENTS + c);
        let before = atomicAdd(&sums[at], own[c].x);
        let high = own[c].y + u32(before + own[c].x < before);
        if high != 0u {
            atomicAdd(&sums[at + 1u], high);
        }
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    for (var turn = 0u; turn < LISTS / WORKGROUP; turn++) {
        atomicStore(&heads[turn * WORKGROUP + thread.local], NONE);
    }
    workgroupBarrier();
    let first = group_index(thread) * GROUP_PARTICLES;
    for (var turn = 0u; turn < GROUP_PARTICLES / WORKGROUP; turn++) {
        let member = turn * WORKGROUP + thread.local;
        let position = load_position(min(first + member, params.chunk.count - 1u));
        let box = nearest_box(position, params.boxes);
        let place = place_of(box);
        if first + member < params.chunk.count && place != NONE && !any(outside(position)) {
            places[member] = place;
            links[member] = atomicExchange(&heads[dot(box, LIST_STRIDES) % LISTS], member);
        }
    }
    workgroupBarrier();
    for (var list = thread.local; list < LISTS; list += WORKGROUP) {
        var member = atomicLoad(&heads[list]);
        var own: Sums;
        while member != NONE {
            let place = places[member];
            add_particle(&own, first + member);
            member = links[member];
            if member == NONE || places[member] != place {
                send(own, place);
                own = Sums();
            }
        }
    }
}
