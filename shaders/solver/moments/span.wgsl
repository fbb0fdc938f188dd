// A run of cells, of which the first and the last count in part. Twin of src/grid/overlap.rs.

struct Span {
    first: u32,
    count: u32,
    head: real,
    tail: real,
}

fn weight(span: Span, offset: u32) -> real {
    return select(select(real(1.0), span.tail, offset + 1u == span.count), span.head, offset == 0u);
}
