//! The `motes` program.

mod out_of_memory;

#[global_allocator]
static ALLOCATOR: out_of_memory::ExitWhenExhausted = out_of_memory::ExitWhenExhausted;

fn main() -> std::process::ExitCode {
    // Without it, as in most batch jobs, Mesa's drivers print a harmless line that starts with "error".
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet.
        unsafe { std::env::set_var("XDG_RUNTIME_DIR", "/run") };
    }
    motes::command_line()
}
