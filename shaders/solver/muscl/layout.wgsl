// Where a cell lies in a slab. Twin of src/solver/muscl/gpu_layout.rs.
//
// A `place` is a cell's position in the three slots of the grid's shape: along its row, the row within
// its plane, and the plane. The including kernel declares the slab as `states`.

fn address(x: u32, row: u32, stored_plane: u32) -> u32 {
    return ((stored_plane * CELLS[1] + row) * PADDED_ROW + x - x % BLOCK) * COMPONENTS + x % BLOCK;
}

fn load(first: u32) -> State {
    var w: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        w[c] = states[first + c * BLOCK];
    }
    return w;
}
