//! The `motes` program.

fn main() -> std::process::ExitCode {
    motes::command_line()
}
