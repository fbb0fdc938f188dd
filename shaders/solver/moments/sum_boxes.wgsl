// The mean of each box from the sums of its windows, and the sums over a workgroup's boxes.
// Twin of `Filter::sum_boxes` in src/solver/moments/filter.rs.

struct Params {
    // A cell's volume over a box's.
    per_cell: real,
    // The boxes in a layer, and in all.
    windows: u32,
    boxes: u32,
    // The plane that `window_sums` starts with.
    first_plane: u32,
    lists: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> window_sums: array<State>;
@group(0) @binding(2) var<storage, read_write> results: array<Sums>;
@group(0) @binding(3) var<storage, read> layers: array<Span>;
@group(0) @binding(4) var<storage, read_write> contents: array<array<f32, 5>>;

fn contents_of(one: Sums) -> array<f32, 5> {
    let momentum = vec3(one.momentum[0], one.momentum[1], one.momentum[2]);
    let u = vec3<f32>(momentum * per_particle(one.n));
    return array(f32(one.n), u.x, u.y, u.z, f32(2.0 * one.internal));
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let box = thread_index(thread);
    var sums = empty_sums();
    if box < params.boxes {
        let layer = layers[box / params.windows];
        var mean: State;
        for (var offset = 0u; offset < layer.count; offset++) {
            let at = (layer.first + offset - params.first_plane) * params.windows + box % params.windows;
            for (var c = 0u; c < COMPONENTS; c++) {
                mean[c] += weight(layer, offset) * params.per_cell * window_sums[at][c];
            }
        }
        sums = sums_of_state(mean);
        if params.lists != 0u {
            contents[box] = contents_of(sums);
        }
    }
    sums = sum_over_threads(sums, thread.local, WORKGROUP);
    if thread.local == 0u {
        results[group_index(thread)] = sums;
    }
}
