// A whole directional sweep: drag, the scheme's `advance_nodes`, and the watch. Twin of src/solver/moments/cpu.rs.
//
// A workgroup takes ALONG cells of each of ACROSS pencils. A thread has one cell, or one line of a cell's nodes.
// States pass between neighbours through workgroup memory. Each stage spoils cells at both ends, so HALO cells at
// each end are computed only to be thrown away.

@group(0) @binding(SLAB_BINDING) var<storage, read> states: array<real>;
@group(0) @binding(SLAB_BINDING + 1u) var<storage, read_write> results: array<real>;

const NODES = SLOT_NODES[SLOT];
// Cells along the axis.
const COUNT = CELLS[SLOT] / NODES;
alias Nodes = array<State, NODES>;

const THREADS = ALONG * ACROSS;
// Threads between neighbours in a pencil. Consecutive threads always lie side by side in a row.
const NEXT = select(ACROSS, 1u, SLOT == 0u);

var<workgroup> board: array<array<real, THREADS>, COMPONENTS>;

fn post(seat: u32, state: State) {
    // Everyone must have read what this replaces.
    workgroupBarrier();
    for (var c = 0u; c < COMPONENTS; c++) {
        board[c][seat] = state[c];
    }
    workgroupBarrier();
}

fn posted(seat: u32) -> State {
    var state: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        state[c] = board[c][seat];
    }
    return state;
}

// The threads that a thread reads from.
struct Seats {
    own: u32,
    behind: u32,
    ahead: u32,
    // Whose primitives stand for those of the cell behind, this cell and the cell ahead. Past an outflow
    // boundary it is the last cell inside, because such ghost cells do not evolve into copies of it.
    sources: vec3<u32>,
    // The pencil and the cell along it, counted in the whole grid.
    pencil: u32,
    index: i32,
    // Whether this thread's cell is one of the tile's results, and whether its low face is one of theirs.
    is_result: bool,
    has_own_face: bool,
    // Whether the cell lies past an inflow.
    is_inflow: bool,
}

// Posts the primitives if any thread needs them, and takes those that stand for this cell's.
fn share(seats: Seats, p: ptr<function, State>) {
    if SECOND_ORDER || OUTFLOW {
        post(seats.own, *p);
    }
    if OUTFLOW {
        *p = posted(seats.sources[1]);
    }
}

// What enters by the low face less what leaves by the high one. Both cells of a face use the very same flux,
// so mass is conserved to rounding.
fn balance(seats: Seats, entering: State) -> State {
    post(seats.own, entering);
    return minus(entering, posted(seats.ahead));
}

fn hold_inflow(w: ptr<function, State>, seats: Seats) {
    if seats.is_inflow {
        *w = permute(inflow_state(seats.pencil, u32(seats.index >= 0)));
    }
}

struct Source {
    index: u32,
    mirrored: bool,
}

// The node that `index` stands for on this axis. Twin of `Boundary::source`.
fn source(index: i32) -> Source {
    if OUTFLOW {
        return Source(u32(clamp(index, 0, i32(CELLS[SLOT]) - 1)), false);
    }
    const PERIOD = select(2u, 1u, PERIODIC) * CELLS[SLOT];
    let folded = (u32(index) + HALO * PERIOD) % PERIOD;
    return Source(select(folded, PERIOD - 1u - folded, folded >= CELLS[SLOT]), folded >= CELLS[SLOT]);
}

// Swaps the sweep's axis with the first. Doing it twice undoes it.
fn permute(w: State) -> State {
    var swapped: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        swapped[c] = w[PERMUTATION[c]];
    }
    return swapped;
}

// The state at `offset` from the slab's first node on the pencil through `pencil`, after drag and with the sweep's
// axis first.
fn load_node(pencil: vec3<u32>, offset: i32) -> State {
    let start = select(0u, params.first_plane, SLOT == 2u);
    let node = source(i32(start) + offset);
    var stored = pencil + vec3(0u, 0u, SLAB_HALO);
    var place = pencil + vec3(0u, 0u, params.first_plane);
    place[SLOT] = node.index;
    stored[SLOT] = node.index;
    if SLOT == 2u {
        // Planes of other slabs have been copied to the halos. Twin of `Slabs::stored_at`.
        stored.z = select(u32(offset), node.index - start, node.index - start < params.planes) + SLAB_HALO;
    }
    var w = load(address(stored.x, stored.y, stored.z));
    // A middle axis is never swept first or last.
    if SLOT != 1u {
        before_sweep(&w, place);
    }
    w = permute(w);
    for (var c = 0u; c < COMPONENTS; c++) {
        w[c] *= select(real(1.0), MIRROR_SIGNS[c], node.mirrored);
    }
    return w;
}

fn store_node(pencil: vec3<u32>, offset: u32, w: State) {
    var stored = pencil;
    stored[SLOT] = offset;
    let first = address(stored.x, stored.y, stored.z + SLAB_HALO);
    for (var c = 0u; c < COMPONENTS; c++) {
        results[first + c * BLOCK] = w[c];
    }
    if SLOT != 1u && params.is_last != 0u {
        watch_state(w);
    }
}

@compute @workgroup_size(THREADS)
fn main(thread: Thread) {
    if group_index(thread) >= params.groups {
        return;
    }
    // The cells of the axis that this slab owns.
    let start = select(0u, params.first_plane / NODES, SLOT == 2u);
    let owned = select(COUNT, params.planes / NODES, SLOT == 2u);
    const USEFUL = ALONG - 2u * HALO;
    let tiles = (owned + USEFUL - 1u) / USEFUL;

    let seat = thread.local / NEXT % ALONG;
    let offset = i32(group_index(thread) % tiles * USEFUL + seat) - i32(HALO);
    let pencil = group_index(thread) / tiles * ACROSS + select(thread.local % ACROSS, thread.local / ALONG, SLOT == 0u);
    var place: vec3<u32>;
    switch SLOT {
        case 0u: { place = vec3(0u, pencil % CELLS[1], pencil / CELLS[1]); }
        case 1u: { place = vec3(pencil % PADDED_ROW, 0u, pencil / PADDED_ROW); }
        default: { place = vec3(pencil % PADDED_ROW, pencil / PADDED_ROW, 0u); }
    }
    let bounds = vec3(CELLS[0], CELLS[1], params.planes);
    var seats: Seats;
    seats.is_result = all(place < bounds) && seat - HALO < USEFUL && u32(offset) < owned;
    seats.has_own_face = all(place < bounds) && seat - HALO <= USEFUL && u32(offset) <= owned;

    // Threads past the grid's edges repeat a cell inside it.
    place = min(place, bounds - 1u);
    let reached = min(offset, i32(owned + HALO) - 1);
    var nodes: Nodes;
    for (var node = 0u; node < NODES; node++) {
        nodes[node] = load_node(place, reached * i32(NODES) + i32(node));
    }

    var around = vec3(i32(seat)) + vec3(-1, 0, 1);
    let threads = thread.local + (vec3<u32>(clamp(around, vec3(0), vec3(i32(ALONG) - 1))) - seat) * NEXT;
    seats.own = thread.local;
    seats.behind = threads[0];
    seats.ahead = threads[2];
    seats.sources = threads;
    let plane = place.z + params.first_plane;
    seats.pencil = select(select(place.x + CELLS[0] * place.y, place.x + CELLS[0] * plane, SLOT == 1u), place.y + CELLS[1] * plane, SLOT == 0u);
    seats.index = i32(start) + offset;
    let is_open = vec2(has_inflow(seats.pencil, 0u), has_inflow(seats.pencil, 1u));
    seats.is_inflow = any(is_open & vec2((seats.index < 0), (seats.index >= i32(COUNT))));
    if OUTFLOW {
        let first_cell = i32(seat) - seats.index;
        let ends = select(vec2(first_cell, first_cell + i32(COUNT) - 1), vec2(-i32(ALONG), 2 * i32(ALONG)), is_open);
        around = min(max(around, vec3(ends.x)), vec3(ends.y));
        seats.sources = thread.local + (vec3<u32>(clamp(around, vec3(0), vec3(i32(ALONG) - 1))) - seat) * NEXT;
    }

    var clamps = 0u;
    let next = advance_nodes(nodes, seats, &clamps);
    if seats.is_result && !ASSEMBLES {
        for (var node = 0u; node < NODES; node++) {
            store_node(place, u32(offset) * NODES + node, permute(next[node]));
        }
        if clamps != 0u {
            atomicAdd(&report.clamps, clamps);
        }
    }
    confirm_dispatch(thread, params.groups);
}
