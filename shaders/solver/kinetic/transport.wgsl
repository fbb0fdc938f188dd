// S = f̄ − τ T(f̂), and its sums over the velocities. A workgroup takes one cell. Twin of src/solver/kinetic/cpu.rs.

struct Params {
    // For each axis: the Courant number of one velocity spacing, and that of gravity across the velocities.
    courant: vec2<real>,
    fall: vec2<real>,
    carried: real,
    ahead: real,
    first_row: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(2) var<storage, read> current: array<real>;
@group(0) @binding(3) var<storage, read> previous: array<real>;
@group(0) @binding(4) var<storage, read_write> next: array<real>;
@group(0) @binding(5) var<storage, read> inflow: array<real>;
// Four sums for each cell, and then what enters and what leaves by each face on the walls.
@group(0) @binding(6) var<storage, read_write> sums: array<real>;

const THREADS = 64u;
const PAIRS = VELOCITIES * VELOCITIES;

// A cell's own four, and with inflows two for a wall along each axis.
const SUMS = select(4u, 8u, HAS_INFLOW);

var<workgroup> partial: array<real, SUMS * THREADS>;

// The number of the cell's face at one end of `axis`, among all on the walls.
fn face(cell: vec2<u32>, axis: u32, end: u32) -> u32 {
    return select(end * sizes.cells.y + cell.y, 2u * sizes.cells.y + end * sizes.cells.x + cell.x, axis == 1u);
}

fn stored_at(cell: vec2<u32>, velocity: vec2<u32>) -> u32 {
    return ((cell.y + sizes.halo - params.first_row) * sizes.cells.x + cell.x) * PAIRS + velocity.y * VELOCITIES + velocity.x;
}

fn extended(cell: vec2<u32>, velocity: vec2<u32>) -> real {
    let at = stored_at(cell, velocity);
    return extend(current[at], previous[at], params.ahead);
}

// The value `offset` cells along `axis`. Past a wall lies the mirror image.
fn across_cells(cell: vec2<u32>, velocity: vec2<u32>, axis: u32, offset: i32) -> real {
    let place = i32(cell[axis]) + offset;
    let folded = min(max(place, -1 - place), 2 * i32(sizes.cells[axis]) - 1 - place);
    let is_axis = vec2(0u, 1u) == vec2(axis);
    let mirrored = select(velocity, VELOCITIES - 1u - velocity, is_axis & vec2(folded != place));
    return extended(select(cell, vec2(u32(folded)), is_axis), mirrored);
}

// `axis` is a unit vector here. The end cells repeat, so they have no slope.
fn across_velocities(cell: vec2<u32>, velocity: vec2<u32>, axis: vec2<i32>, offset: i32) -> real {
    return extended(cell, vec2<u32>(clamp(vec2<i32>(velocity) + offset * axis, vec2(0), vec2(i32(VELOCITIES) - 1))));
}

// What the cell gains along `axis`, by flight and by gravity. `speed` is in velocity spacings.
// What enters and what leaves by an inflow is added to `crossed`.
fn gain(cell: vec2<u32>, velocity: vec2<u32>, own: real, speed: real, axis: u32, crossed: ptr<function, vec2<real>>) -> real {
    let unit = vec2(1 - i32(axis), i32(axis));
    let onwards = select(-1, 1, speed > 0);
    var carried = faces(vec4(
        across_cells(cell, velocity, axis, -2 * onwards),
        across_cells(cell, velocity, axis, -onwards),
        own,
        across_cells(cell, velocity, axis, onwards),
    ));
    let end = u32(speed < 0);
    if HAS_INFLOW && cell[axis] == end * (sizes.cells[axis] - 1u) {
        let entry = face(cell, axis, end) * (PAIRS + 1u);
        let entering = inflow[entry + 1u + velocity.y * VELOCITIES + velocity.x];
        *crossed += abs(speed) * params.courant[axis] * vec2(entering, carried.x * inflow[entry]);
        carried.x = carried.x * (1 - inflow[entry]) + entering;
    }
    var total = abs(speed) * params.courant[axis] * (carried.x - carried.y);

    let fall = params.fall[axis];
    if fall != 0 {
        let down = select(-1, 1, fall > 0);
        let falling = faces(vec4(
            across_velocities(cell, velocity, unit, -2 * down),
            across_velocities(cell, velocity, unit, -down),
            own,
            across_velocities(cell, velocity, unit, down),
        ));
        let rank = select(VELOCITIES - 1u - velocity[axis], velocity[axis], fall > 0);
        let open = select(vec2(real(0)), falling, vec2(rank > 0u, rank + 1u < VELOCITIES));
        total += abs(fall) * (open.x - open.y);
    }
    return total;
}

@compute @workgroup_size(THREADS)
fn main(thread: Thread) {
    let group = group_index(thread);
    let row = divide(group, sizes.row_cells);
    let cell = vec2(group - row * sizes.cells.x, params.first_row + row);
    var sum = vec4(real(0));
    var crossed_x = vec2(real(0));
    var crossed_y = vec2(real(0));
    for (var pair = thread.local; pair < PAIRS; pair += THREADS) {
        let velocity = vec2(pair % VELOCITIES, pair / VELOCITIES);
        let speed = vec2<real>(velocity) - real(0.5) * real(VELOCITIES - 1u);
        let at = stored_at(cell, velocity);
        let own = extend(current[at], previous[at], params.ahead);
        let gained = gain(cell, velocity, own, speed.x, 0u, &crossed_x) + gain(cell, velocity, own, speed.y, 1u, &crossed_y);
        let value = extend(current[at], previous[at], params.carried) + gained;
        next[at] = value;
        let is_edge = any(velocity == vec2(0u)) || any(velocity == vec2(VELOCITIES - 1u));
        sum += value * vec4(real(1), speed, select(real(0), real(1), is_edge));
    }
    let crossed = vec4(crossed_x, crossed_y);
    for (var index = 0u; index < SUMS; index++) {
        partial[SUMS * thread.local + index] = select(sum[index % 4u], crossed[index % 4u], index >= 4u);
    }
    workgroupBarrier();
    if thread.local < SUMS {
        var total = real(0);
        for (var other = 0u; other < THREADS; other++) {
            total += partial[SUMS * other + thread.local];
        }
        let axis = thread.local / 2u % 2u;
        let end = u32(cell[axis] > 0u);
        if thread.local < 4u {
            sums[4u * (cell.y * sizes.cells.x + cell.x) + thread.local] = total;
        } else if cell[axis] == end * (sizes.cells[axis] - 1u) {
            sums[4u * sizes.cells.x * sizes.cells.y + 2u * face(cell, axis, end) + thread.local % 2u] = total;
        }
    }
    confirm_dispatch(thread);
}
