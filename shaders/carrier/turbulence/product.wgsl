// Takes two rows of velocity and vorticity to physical space along x, forms u × ω, and takes that back.
// The two real rows are the two parts of one complex row. Twin of `plane` in src/carrier/turbulence/cpu_transforms.rs.

struct Params {
    pairs: u32,
    first_plane: u32,
    has_frame: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(3) var<storage, read_write> planes: array<Complex>;
@group(0) @binding(4) var<storage, read_write> frame: array<real>;
// As `magnitude_bits`: the largest |u|, |v|, |w| and |u| + |v| + |w|.
@group(0) @binding(5) var<storage, read_write> speeds: array<atomic<u32>, 4>;

const PAIRS = (CELLS + 1u) / 2u;

fn record(cell: u32, u: vec3<real>) {
    let values = vec4(u, abs(u.x) + abs(u.y) + abs(u.z));
    for (var c = 0u; c < 4u; c++) {
        if c < 3u {
            frame[3u * cell + c] = values[c];
        }
        if magnitude_bits(values[c]) > atomicLoad(&speeds[c]) {
            atomicMax(&speeds[c], magnitude_bits(values[c]));
        }
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if group_index(thread) >= params.pairs {
        return;
    }
    let plane = group_index(thread) / PAIRS;
    let y = group_index(thread) % PAIRS * 2u;
    let has_second = y + 1u < CELLS;
    let first = (plane * FIELDS * CELLS + y) * HALF;

    const NON_NEGATIVE = CELLS / 2u + 1u;
    for (var task = thread.local; task < FIELDS * NON_NEGATIVE; task += WORKGROUP) {
        let field = task / NON_NEGATIVE;
        let m = task % NON_NEGATIVE;
        var a = Complex();
        var b = Complex();
        if m <= MOST {
            a = planes[first + field * CELLS * HALF + m];
            if has_second {
                b = planes[first + (field * CELLS + 1u) * HALF + m];
            }
        }
        if m == 0u {
            tile[places[0]][field] = Complex(a.x, b.x);
        } else {
            tile[places[m]][field] = a + times_i(b);
            tile[places[CELLS - m]][field] = conjugate(a - times_i(b));
        }
    }
    to_physical(thread.local, FIELDS);
    workgroupBarrier();

    for (var x = thread.local; x < CELLS; x += WORKGROUP) {
        let f = tile[x];
        if params.has_frame != 0u {
            let cell = ((plane + params.first_plane) * CELLS + y) * CELLS + x;
            record(cell, vec3(f[0].x, f[1].x, f[2].x));
            if has_second {
                record(cell + CELLS, vec3(f[0].y, f[1].y, f[2].y));
            }
        }
        tile[x][0] = f[1] * f[5] - f[2] * f[4];
        tile[x][1] = f[2] * f[3] - f[0] * f[5];
        tile[x][2] = f[0] * f[4] - f[1] * f[3];
    }
    to_modes(thread.local, 3u);
    workgroupBarrier();
    // The results replace modes that other threads of this workgroup have read.
    storageBarrier();

    // The scale is that of all three transforms.
    let scale = 0.5 / (real(CELLS) * real(CELLS) * real(CELLS));
    for (var task = thread.local; task < 3u * HALF; task += WORKGROUP) {
        let c = task / HALF;
        let m = task % HALF;
        let positive = tile[places[m]][c] * scale;
        let negative = conjugate(tile[place_of(-i32(m))][c]) * scale;
        planes[first + c * CELLS * HALF + m] = positive + negative;
        if has_second {
            planes[first + (c * CELLS + 1u) * HALF + m] = times_i(negative - positive);
        }
    }
}
