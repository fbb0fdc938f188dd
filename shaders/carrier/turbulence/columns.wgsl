// Transforms LINES neighbouring columns along y or z, between the kept modes and physical space.
// The inverse transform along z also takes the curl.

struct Params {
    columns: u32,
    first_plane: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(3) var<storage, read> inputs: array<Complex>;
@group(0) @binding(4) var<storage, read_write> outputs: array<Complex>;

// The inverse transform takes six fields, and the forward one the product's three.
const CARRIED = select(FIELDS, 3u, FORWARD);
// The distances between a column's modes, and between its values.
const MODE_STRIDE = select(HALF, 3u * SHEET, ALONG_Z);
const VALUE_STRIDE = select(HALF, FIELDS * SHEET, ALONG_Z);

// Where a column's modes start, and its values.
fn starts(column: u32) -> vec2<u32> {
    if ALONG_Z {
        return vec2(column);
    }
    let plane = column / (HALF * CARRIED);
    let field = column / HALF % CARRIED;
    return vec2(((plane + params.first_plane) * FIELDS + field) * SHEET, (plane * FIELDS + field) * CELLS * HALF) + column % HALF;
}

// Mode `m` of a column for the inverse transform.
fn inverse_input(column: u32, m: i32) -> Complex {
    let offset = u32(m + i32(MOST)) * MODE_STRIDE;
    if !ALONG_Z || column < 3u * SHEET {
        return inputs[starts(column).x + offset];
    }
    // ω_c = i(k_a u_b − k_b u_a), where c, a, b are in cyclic order.
    let c = column / SHEET - 3u;
    let in_sheet = column % SHEET;
    let k = vec3<real>(vec3(i32(in_sheet % HALF), i32(in_sheet / HALF) - i32(MOST), m));
    let k_ab = select(select(k.xy, k.zx, c == 1u), k.yz, c == 0u);
    let u_a = inputs[offset + (c + 1u) % 3u * SHEET + in_sheet];
    let u_b = inputs[offset + (c + 2u) % 3u * SHEET + in_sheet];
    return times_i(u_b * k_ab[0] - u_a * k_ab[1]);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let first_column = group_index(thread) * LINES;
    for (var task = thread.local; task < LINES * CELLS; task += WORKGROUP) {
        let column = min(first_column + task % LINES, params.columns - 1u);
        let i = task / LINES;
        if FORWARD {
            tile[i][task % LINES] = inputs[starts(column).y + i * VALUE_STRIDE];
        } else {
            let m = i32(i) - select(0, i32(CELLS), i > MOST);
            var mode = Complex();
            if m >= -i32(MOST) {
                mode = inverse_input(column, m);
            }
            tile[places[i]][task % LINES] = mode;
        }
    }
    if FORWARD {
        to_modes(thread.local, LINES);
    } else {
        to_physical(thread.local, LINES);
    }
    workgroupBarrier();
    for (var task = thread.local; task < LINES * select(CELLS, FULL, FORWARD); task += WORKGROUP) {
        let column = first_column + task % LINES;
        let i = task / LINES;
        if column >= params.columns {
            continue;
        }
        if FORWARD {
            outputs[starts(column).x + i * MODE_STRIDE] = tile[place_of(i32(i) - i32(MOST))][task % LINES];
        } else {
            outputs[starts(column).y + i * VALUE_STRIDE] = tile[i][task % LINES];
        }
    }
}
