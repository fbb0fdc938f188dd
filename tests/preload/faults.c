// A file system that fails, and memory that runs out.
//
// FAULT_CALL is write, sync or close. That call fails with the code FAULT_CODE for each file
// that has FAULT_FILE in its path. Only a descriptor that has written hears of a full quota at sync or close, and its
// file then loses its second half, as on a network file system. With FAULT_CALL=allocate, large blocks are refused.

#define _GNU_SOURCE
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define DESCRIPTORS 1024
static char has_written[DESCRIPTORS];

static int is_chosen(const char *call) {
    const char *chosen = getenv("FAULT_CALL");
    return chosen && strcmp(chosen, call) == 0;
}

// The code with which this call fails, or 0.
static int fault(const char *call, int descriptor) {
    char link[64], path[4096] = {0};
    if (!is_chosen(call) || descriptor < 0 || descriptor >= DESCRIPTORS) return 0;
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (readlink(link, path, sizeof path - 1) < 0 || !strstr(path, getenv("FAULT_FILE"))) return 0;
    int code = atoi(getenv("FAULT_CODE"));
    if (code != EDQUOT) return code;
    if (!has_written[descriptor] || ftruncate(descriptor, lseek(descriptor, 0, SEEK_END) / 2) != 0) return 0;
    has_written[descriptor] = 0;
    return code;
}

static long fail(int code) {
    errno = code;
    return -1;
}

ssize_t write(int descriptor, const void *bytes, size_t count) {
    int code = fault("write", descriptor);
    if (descriptor >= 0 && descriptor < DESCRIPTORS) has_written[descriptor] = 1;
    return code ? fail(code) : syscall(SYS_write, descriptor, bytes, count);
}

int fsync(int descriptor) {
    int code = fault("sync", descriptor);
    return code ? fail(code) : syscall(SYS_fsync, descriptor);
}

int fdatasync(int descriptor) { return fsync(descriptor); }

int close(int descriptor) {
    int code = has_written[(unsigned)descriptor % DESCRIPTORS] ? fault("close", descriptor) : 0;
    if (descriptor >= 0 && descriptor < DESCRIPTORS) has_written[descriptor] = 0;
    long closed = syscall(SYS_close, descriptor);
    return code ? fail(code) : closed;
}

// glibc's own entries to its allocator.
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_memalign(size_t, size_t);

static int is_refused(size_t bytes) { return bytes > 32 << 20 && is_chosen("allocate"); }

void *malloc(size_t bytes) { return is_refused(bytes) ? NULL : __libc_malloc(bytes); }

void *calloc(size_t count, size_t size) { return is_refused(count * size) ? NULL : __libc_calloc(count, size); }

int posix_memalign(void **block, size_t alignment, size_t bytes) {
    *block = is_refused(bytes) ? NULL : __libc_memalign(alignment, bytes);
    return *block ? 0 : ENOMEM;
}
