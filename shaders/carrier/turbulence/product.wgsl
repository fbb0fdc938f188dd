// Takes two rows of velocity and vorticity to physical space along x, forms u × ω, and takes that back.
// The two real rows are the two parts of one complex row. Twin of `plane` in src/carrier/turbulence/cpu_transforms.rs.

struct Params {
    first_plane: u32,
    has_frame: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(3) var<storage, read_write> planes: array<Complex>;
@group(0) @binding(4) var<storage, read_write> frame: array<real>;
// As `magnitude_bits`: the largest |u|, |v|, |w| and |u| + |v| + |w|.
@group(0) @binding(5) var<storage, read_write> speeds: array<atomic<u32>, 4>;

const PAIRS = (CELLS + 1u) / 2u;

var<workgroup> group_speeds: array<atomic<u32>, 4>;

// Writes a cell's velocity to the frame, and returns its speeds.
fn record(cell: u32, u: vec3<real>) -> vec4<u32> {
    for (var c = 0u; c < 3u; c++) {
        frame[3u * cell + c] = u[c];
    }
    return vec4(magnitude_bits(u.x), magnitude_bits(u.y), magnitude_bits(u.z), magnitude_bits(abs(u.x) + abs(u.y) + abs(u.z)));
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread.local < 4u {
        atomicStore(&group_speeds[thread.local], 0u);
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
            var fastest = record(cell, vec3(f[0].x, f[1].x, f[2].x));
            if has_second {
                fastest = max(fastest, record(cell + CELLS, vec3(f[0].y, f[1].y, f[2].y)));
            }
            for (var c = 0u; c < 4u; c++) {
                atomicMax(&group_speeds[c], fastest[c]);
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
    if params.has_frame != 0u && thread.local < 4u {
        atomicMax(&speeds[thread.local], atomicLoad(&group_speeds[thread.local]));
    }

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
