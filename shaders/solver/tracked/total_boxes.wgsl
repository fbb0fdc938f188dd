// The totals of a deposit's boxes, one part for each workgroup, and each box's contents if they are wanted.
// Twin of src/solver/tracked/box_totals.rs.

struct Params {
    boxes: u32,
    // 1 for the count alone, and else the count, v and |v|².
    components: u32,
    lists: u32,
}

struct Sums {
    count: Wide,
    in_company: Wide,
    pairs: Wide,
    momentum: array<Wide, 3>,
    trace: Wide,
    internal: Wide,
    least: u32,
    most: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> sums: array<Wide>;
@group(0) @binding(2) var<storage, read_write> totals: array<Sums>;
@group(0) @binding(3) var<storage, read_write> contents: array<array<f32, 5>>;

const WORD = 4294967296.0;

// The low word is taken as signed, so that a small negative number is not the difference of two large ones.
fn to_real(value: Wide) -> real {
    return real(bitcast<i32>(value.y + (value.x >> 31u))) * WORD + real(bitcast<i32>(value.x));
}

fn to_wide(value: real) -> Wide {
    let high = floor(value * (1.0 / WORD));
    return Wide(u32(value - high * WORD), u32(high));
}

fn of_box(first: u32) -> Sums {
    var one: Sums;
    let count = sums[first].x;
    one.count = Wide(count, 0u);
    one.least = count;
    one.most = count;
    var square: real = 0.0;
    if params.components > 1u {
        // FXC cannot assign by index to an array within a struct here.
        var momentum: array<Wide, 3>;
        for (var i = 0u; i < DIMS; i++) {
            momentum[i] = sums[first + 1u + i];
            square += to_real(momentum[i]) * (to_real(momentum[i]) * (1.0 / QUANTA));
        }
        one.momentum = momentum;
        one.trace = sums[first + 1u + DIMS];
    }
    if count > 1u {
        let excess = max(to_real(one.trace) * real(count) - square, 0.0);
        one.internal = to_wide(0.5 * excess / real(count - 1u) + 0.5);
        one.in_company = one.count;
        one.pairs = Wide(count * (count - 1u), high_product(vec3(count), vec3(count - 1u)).x);
    }
    return one;
}

fn contents_of(one: Sums) -> array<f32, 5> {
    let n = real(one.count.x);
    let u = vec3<f32>(vec3(to_real(one.momentum[0]), to_real(one.momentum[1]), to_real(one.momentum[2])) / (QUANTA * max(n, 1.0)));
    return array(f32(n), u.x, u.y, u.z, f32(to_real(one.internal) * (2.0 / QUANTA)));
}

fn merge(a: Sums, b: Sums) -> Sums {
    return Sums(
        add_wide(a.count, b.count),
        add_wide(a.in_company, b.in_company),
        add_wide(a.pairs, b.pairs),
        array(add_wide(a.momentum[0], b.momentum[0]), add_wide(a.momentum[1], b.momentum[1]), add_wide(a.momentum[2], b.momentum[2])),
        add_wide(a.trace, b.trace),
        add_wide(a.internal, b.internal),
        min(a.least, b.least),
        max(a.most, b.most),
    );
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    var own: Sums;
    own.least = 0xffffffffu;
    let end = min((group_index(thread) + 1u) * GROUP_BOXES, params.boxes);
    for (var box = group_index(thread) * GROUP_BOXES + thread.local; box < end; box += WORKGROUP) {
        let one = of_box(box * params.components);
        own = merge(own, one);
        if params.lists != 0u {
            contents[box] = contents_of(one);
        }
    }
    own = sum_over_threads(own, thread.local, WORKGROUP);
    if thread.local == 0u {
        totals[group_index(thread)] = own;
    }
}
