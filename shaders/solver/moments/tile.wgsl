// A whole directional sweep: drag, the scheme's `advance_nodes`, and the step's report.
// Twin of src/solver/moments/cpu/bundles.rs. src/solver/moments/gpu/tiles.rs describes the tiles.
//
// A workgroup takes ALONG cells of each of ACROSS pencils. A thread has one cell, or one line of a cell's nodes.
// States pass between neighbours through workgroup memory. Each stage spoils cells at both ends, so HALO cells at
// each end are computed only to be thrown away.

@group(0) @binding(SLAB_BINDING) var<storage, read> states: array<real>;
@group(0) @binding(SLAB_BINDING + 1u) var<storage, read_write> results: array<real>;

const NODES = SLOT_NODES[SLOT];
alias Nodes = array<State, NODES>;

fn axis_cells() -> u32 {
    return places(SLOT) / NODES;
}

const HAS_EXIT = LETS_OUT[0] || LETS_OUT[1];
const THREADS = ALONG * ACROSS;
// Threads between neighbours in a pencil. Consecutive threads always lie side by side in a row.
const NEXT = ACROSS;

var<workgroup> shared_states: array<array<real, THREADS>, COMPONENTS>;

// Gives the other threads of the tile this state.
fn store_shared(thread: u32, state: State) {
    // Everyone must have read what this replaces.
    workgroupBarrier();
    for (var c = 0u; c < COMPONENTS; c++) {
        shared_states[c][thread] = state[c];
    }
    workgroupBarrier();
}

fn load_shared(thread: u32) -> State {
    var state: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        state[c] = shared_states[c][thread];
    }
    return state;
}

// The threads that a thread reads from.
struct Neighbours {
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

// The density that the stages so far have sent through this cell's low face, and through its high one.
var<private> face_fluxes: vec2<real>;

// A scheme calls this when a stage keeps only `fraction` of the change since the step's start.
fn blend_face_fluxes(fraction: real) {
    face_fluxes *= fraction;
}

// What leaves by the high face, given what enters by the low one.
fn leaving_ahead(neighbours: Neighbours, entering: State) -> State {
    store_shared(neighbours.own, entering);
    let ahead = load_shared(neighbours.ahead);
    face_fluxes += vec2(entering[DENSITY], ahead[DENSITY]);
    return ahead;
}

// What enters by the low face less what leaves by the high one. Both cells of a face use the very same flux,
// so mass is conserved to rounding.
fn balance(neighbours: Neighbours, entering: State) -> State {
    return minus(entering, leaving_ahead(neighbours, entering));
}

fn hold_inflow(w: ptr<function, State>, neighbours: Neighbours) {
    if neighbours.is_inflow {
        *w = permute(inflow_state(neighbours.pencil, u32(neighbours.index >= 0)));
    }
}

struct GhostSource {
    index: u32,
    mirrored: bool,
}

// `index` modulo the length after which ghost cells repeat: the axis, or the axis and its mirror image.
// `index` lies at most a halo past an end, so with an axis of two cells or more it stays below four times that length.
fn fold(index: i32) -> u32 {
    var folded = min(u32(index), u32(index) + sizes.fold_shift);
    folded = min(folded, folded - 2u * sizes.repeat);
    return min(folded, folded - sizes.repeat);
}

// Whether `index`, which is counted in units of which the axis has `count`, lies past an end that lets particles out.
fn is_past_exit(index: i32, count: u32) -> bool {
    return (LETS_OUT[0] && index < 0) || (LETS_OUT[1] && index >= i32(count));
}

// The node that `index` stands for on this axis. Twin of `Ends::source`.
fn source(index: i32) -> GhostSource {
    if (LETS_OUT[0] && LETS_OUT[1]) || is_past_exit(index, places(SLOT)) {
        return GhostSource(u32(clamp(index, 0, i32(places(SLOT)) - 1)), false);
    }
    let folded = fold(index);
    let is_mirrored = !PERIODIC && folded >= places(SLOT);
    return GhostSource(select(folded, sizes.repeat - 1u - folded, is_mirrored), is_mirrored);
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
    var stored = pencil + vec3(0u, 0u, sizes.slab_halo);
    var place = pencil + vec3(0u, 0u, params.first_plane);
    place[SLOT] = node.index;
    stored[SLOT] = node.index;
    if SLOT == 2u {
        // Planes of other slabs have been copied to the halos. Twin of `Slabs::stored_at`.
        stored.z = select(u32(offset), node.index - start, node.index - start < params.planes) + sizes.slab_halo;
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
    let first = address(stored.x, stored.y, stored.z + sizes.slab_halo);
    for (var c = 0u; c < COMPONENTS; c++) {
        results[first + c * BLOCK] = w[c];
    }
    if SLOT != 1u && params.is_last != 0u {
        report_state(w);
    }
}

@compute @workgroup_size(THREADS)
fn main(thread: Thread) {
    // The cells of the axis that this slab owns.
    let start = select(0u, params.first_plane / NODES, SLOT == 2u);
    let owned = select(axis_cells(), params.planes / NODES, SLOT == 2u);
    const USEFUL = ALONG - 2u * HALO;

    // The thread's position in its tile, its bundle, and its cell's offset from the bundle's first.
    let position = thread.local / ACROSS;
    let tile_start = group_index(thread) * USEFUL;
    let bundle = divide(tile_start + position * sizes.is_packed, sizes.period);
    let offset = i32(tile_start + position - bundle * sizes.period.value) - i32(HALO);
    let has_layers = select(SLOT_VARIES[0], SLOT_VARIES[1], SLOT == 0u);
    let layer = select(bundle, divide(bundle, sizes.layer_bundles), has_layers);
    let in_layer = select(0u, bundle - layer * sizes.layer_bundles.value, has_layers) * ACROSS + thread.local % ACROSS;
    var place: vec3<u32>;
    switch SLOT {
        case 0u: { place = vec3(0u, in_layer, layer); }
        case 1u: { place = vec3(in_layer, 0u, layer); }
        default: { place = vec3(in_layer, layer, 0u); }
    }
    var last = vec3(places(0u), places(1u), params.planes) - 1u;
    last[SLOT] = 0u;
    let is_inside = all(place <= last);
    var neighbours: Neighbours;
    neighbours.is_result = is_inside && position - HALO < USEFUL && u32(offset) < owned;
    neighbours.has_own_face = is_inside && position - HALO <= USEFUL && u32(offset) <= owned;

    // Threads past the grid's edges repeat a cell inside it.
    place = min(place, last);
    let reached = min(offset, i32(owned + HALO) - 1);
    var nodes: Nodes;
    for (var node = 0u; node < NODES; node++) {
        nodes[node] = load_node(place, reached * i32(NODES) + i32(node));
    }

    // A thread at the tile's end has no neighbour there, and its cell is thrown away whatever it reads.
    neighbours.own = thread.local;
    neighbours.behind = min(thread.local - NEXT, thread.local);
    neighbours.ahead = min(thread.local + NEXT, THREADS - 1u);
    neighbours.sources = vec3(neighbours.behind, neighbours.own, neighbours.ahead);
    let plane = place.z + params.first_plane;
    neighbours.pencil = select(select(place.x + places(0u) * place.y, place.x + places(0u) * plane, SLOT == 1u), place.y + places(1u) * plane, SLOT == 0u);
    neighbours.index = i32(start) + offset;
    let is_open = vec2(has_inflow(neighbours.pencil, 0u), has_inflow(neighbours.pencil, 1u));
    neighbours.is_inflow = any(is_open & vec2((neighbours.index < 0), (neighbours.index >= i32(axis_cells()))));
    if HAS_EXIT {
        let evolves = is_open | !vec2(LETS_OUT[0], LETS_OUT[1]);
        let first_cell = i32(position) - neighbours.index;
        let ends = select(vec2(first_cell, first_cell + i32(axis_cells()) - 1), vec2(-i32(ALONG), 2 * i32(ALONG)), evolves);
        let around = min(max(i32(position) + vec3(-1, 0, 1), vec3(ends.x)), vec3(ends.y));
        neighbours.sources = thread.local + (vec3<u32>(clamp(around, vec3(0), vec3(i32(ALONG) - 1))) - position) * NEXT;
    }

    var clamps = 0u;
    let next = advance_nodes(nodes, neighbours, &clamps);
    if neighbours.is_result && STORES {
        for (var node = 0u; node < NODES; node++) {
            store_node(place, u32(offset) * NODES + node, permute(next[node]));
        }
        if IS_CROSSED && neighbours.index == 0 {
            count_crossing(sizes.crossing_starts[0], neighbours.pencil, face_fluxes.x);
        }
        if IS_CROSSED && u32(neighbours.index) + 1u == axis_cells() {
            count_crossing(sizes.crossing_starts[1], neighbours.pencil, -face_fluxes.y);
        }
        own_clamps = clamps;
    }
    send_report(thread);
}
