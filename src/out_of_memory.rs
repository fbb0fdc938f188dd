//! The program's allocator. Rust aborts when memory runs out; a run should fail like any other, and say what to do.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

const MESSAGE: &str = "error: out of memory. Free some or raise its limit (`motes check` prints what the case needs).\n\
    To go on with a run from its last checkpoint, repeat the command with --resume\n";

pub struct ExitWhenExhausted;

fn or_exit(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        // Neither of these allocates. Files that are not whole still have their temporary names.
        _ = std::io::stderr().write_all(MESSAGE.as_bytes());
        signal_hook::low_level::exit(1);
    }
    block
}

// SAFETY: every call goes to the system's allocator as it came, and its result is returned unchanged or not at all.
unsafe impl GlobalAlloc for ExitWhenExhausted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps to the same contract.
        or_exit(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        or_exit(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}
