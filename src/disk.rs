//! Making sure that what has been written to a file is there.
//!
//! A network file system may take every write, and tell of a full quota only when that same descriptor is synced or
//! closed. Dropping a `File` would lose that error.

use std::fs::File;
use std::io;

/// The codes of a file system that has no such call. Some say that a folder's descriptor is bad.
#[cfg(unix)]
const UNSUPPORTED: &[i32] = &[libc::EINVAL, libc::ENOSYS, libc::ENOTSUP, libc::EOPNOTSUPP, libc::EBADF];
/// Windows' ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED.
#[cfg(not(unix))]
const UNSUPPORTED: &[i32] = &[1, 50];

/// Waits until `file` would outlast a power cut, if its file system can tell.
pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_data() {
        Err(error) if error.raw_os_error().is_some_and(|code| UNSUPPORTED.contains(&code)) => Ok(()),
        outcome => outcome,
    }
}

/// Closes `file`, and returns the error that the system has kept until now.
#[cfg(unix)]
pub fn close(file: File) -> io::Result<()> {
    use std::os::fd::IntoRawFd;
    // SAFETY: `file` gives its descriptor up, so nothing else uses or closes it.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Windows keeps no error for the closing of a handle: a write or [`sync`] returns it.
#[cfg(not(unix))]
pub fn close(file: File) -> io::Result<()> {
    drop(file);
    Ok(())
}
