// The Fokker–Planck step, in place. A workgroup takes one cell, and a thread one line of its velocities.
// Twin of src/solver/kinetic/cpu_relax.rs.

struct Params {
    rate: real,
    is_reversed: u32,
    first_row: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(2) var<storage, read_write> distribution: array<real>;
// The tilts of the velocity cells' upper faces, and then two for each cell of the fluid.
@group(0) @binding(3) var<storage, read> tilts: array<real>;

const PAIRS = VELOCITIES * VELOCITIES;
// Rows are padded, so that the threads of a sweep along them use different memory banks.
const ROW = VELOCITIES + 1u;

var<workgroup> tile: array<real, ROW * VELOCITIES>;
var<workgroup> pivots: array<Pivot, 2u * VELOCITIES>;
var<workgroup> totals: array<real, 3u * VELOCITIES>;

// Applies (I − λL)⁻¹ along `axis` to this thread's line of the tile.
fn sweep(line: u32, axis: u32) {
    let stride = select(1u, ROW, axis == 1u);
    let first = line * (ROW + 1u - stride);
    var value = real(0);
    for (var m = 0u; m < VELOCITIES; m++) {
        value += tile[first + m * stride];
        tile[first + m * stride] = value;
        value *= pivots[axis * VELOCITIES + m].forward;
    }
    for (var left = VELOCITIES; left > 0u; left--) {
        let m = left - 1u;
        let factors = pivots[axis * VELOCITIES + m];
        value = factors.backward * value + factors.inverse * tile[first + m * stride];
        tile[first + m * stride] = value;
    }
}

@compute @workgroup_size(VELOCITIES)
fn main(thread: Thread) {
    let group = group_index(thread);
    // Outside the sweeps along x, a thread keeps to one column, so that neighbours read neighbouring words.
    let line = thread.local;
    let is_reversed = params.is_reversed != 0u;
    let column = (group + sizes.halo * sizes.cells.x) * PAIRS + select(line, PAIRS - 1u - line, is_reversed);
    // Unsigned arithmetic wraps, so this also counts down.
    let onwards = select(VELOCITIES, ~VELOCITIES + 1u, is_reversed);
    var before = real(0);
    for (var m = 0u; m < VELOCITIES; m++) {
        let value = distribution[column + m * onwards];
        tile[m * ROW + line] = value;
        before += value;
    }
    if line < 2u {
        let untilt = 1 / tilts[VELOCITIES + 2u * (params.first_row * sizes.cells.x + group) + line];
        var excess = real(1);
        for (var m = 0u; m < VELOCITIES; m++) {
            let rate = select(real(0), params.rate, m + 1u < VELOCITIES);
            pivots[line * VELOCITIES + m] = pivot(&excess, rate, tilts[m] * untilt);
        }
    }
    workgroupBarrier();
    sweep(line, 0u);
    workgroupBarrier();
    sweep(line, 1u);

    // With f′ in the tile: w = f′ − R₁f′, and f = f′ + w − R₂w. The cell's own memory holds f′, and then f′ + w.
    if IS_CORRECTED {
        for (var m = 0u; m < VELOCITIES; m++) {
            distribution[column + m * onwards] = tile[m * ROW + line];
        }
        workgroupBarrier();
        sweep(line, 0u);
        workgroupBarrier();
        for (var m = 0u; m < VELOCITIES; m++) {
            let split = distribution[column + m * onwards];
            let defect = split - tile[m * ROW + line];
            tile[m * ROW + line] = defect;
            distribution[column + m * onwards] = split + defect;
        }
        sweep(line, 1u);
        for (var m = 0u; m < VELOCITIES; m++) {
            tile[m * ROW + line] = distribution[column + m * onwards] - tile[m * ROW + line];
        }
    }

    var after = real(0);
    var size = real(0);
    for (var m = 0u; m < VELOCITIES; m++) {
        after += tile[m * ROW + line];
        size += abs(tile[m * ROW + line]);
    }
    totals[3u * line] = before;
    totals[3u * line + 1u] = after;
    totals[3u * line + 2u] = size;
    workgroupBarrier();
    var total = vec3(real(0));
    for (var other = 0u; other < VELOCITIES; other++) {
        total += vec3(totals[3u * other], totals[3u * other + 1u], totals[3u * other + 2u]);
    }
    let fraction = restoring_fraction(total.x, total.y, total.z);
    for (var m = 0u; m < VELOCITIES; m++) {
        let value = tile[m * ROW + line];
        distribution[column + m * onwards] = abs(value) * fraction + value;
    }
    confirm_dispatch(thread);
}
