//! The processor: its vector lanes and threads.

mod lanes;
mod pages;
mod shared;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fearless_simd::Level;
use rayon::prelude::*;

pub use lanes::{Lanes, MOST_LANES, Vector, WithVector, transpose};
pub use pages::{large_filled, large_vec};
pub use shared::{SharedSlice, Upcoming, prefetch};

use crate::error::{Error, Result};
use crate::grid::Precision;

/// More threads than this are taken for a typing mistake.
const MOST_THREADS: usize = 1024;

/// A thread pool and an instruction set.
#[derive(Clone)]
pub struct Cpu {
    pool: Arc<rayon::ThreadPool>,
    level: Level,
}

impl Cpu {
    /// `threads` threads, or one for each core.
    pub fn new(threads: Option<usize>) -> Result<Self> {
        let threads = threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        if !(1..=MOST_THREADS).contains(&threads) {
            return Err(Error::input(format!(
                "--threads {threads} is out of range. Give 1 to {MOST_THREADS}, or leave it out to use every core"
            )));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool =
            pool.map_err(|e| Error::input(format!("cannot start {threads} threads: {e}. Lower --threads")))?;
        Ok(Self { pool: Arc::new(pool), level: Level::new() })
    }

    /// The same threads, held to each instruction set that the kernels are compiled for and this processor has.
    #[cfg(test)]
    pub fn instruction_sets(&self) -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        let levels = [
            self.level.as_sse2().map(Level::Sse2),
            self.level.as_avx2().map(Level::Avx2),
            self.level.as_avx512().map(Level::Avx512),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let levels = [Some(self.level)];
        levels.into_iter().flatten().map(|level| Self { level, ..self.clone() }).collect()
    }

    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// Runs `work` inside the pool, so that its parallel loops use these threads.
    pub fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        self.pool.install(work)
    }

    pub fn with_vector<W: WithVector>(&self, precision: Precision, code: W) -> W::Output {
        lanes::with_vector(self.level, precision, code)
    }

    /// Runs `kernel`, which must be inlined whole, compiled for this processor's instruction set and with
    /// subnormal results flushed to zero.
    #[inline(always)]
    pub fn vectorize<R>(&self, kernel: impl FnOnce() -> R) -> R {
        let _flush = FlushToZero::new();
        fearless_simd::dispatch!(self.level, _ => kernel())
    }

    /// Numbers in one vector.
    pub fn lanes(&self, precision: Precision) -> usize {
        struct Count;
        impl WithVector for Count {
            type Output = usize;
            fn call<V: Vector>(self, _: V) -> usize {
                V::LEN
            }
        }
        self.with_vector(precision, Count)
    }
}

/// Runs `task` for every index below `count`, on the current pool, with subnormal results flushed to zero.
pub fn for_each(count: usize, task: &(dyn Fn(usize) + Sync)) {
    if count == 1 {
        let _flush = FlushToZero::new();
        return task(0);
    }
    (0..count).into_par_iter().for_each_init(FlushToZero::new, |_, index| task(index));
}

/// Runs `task` on each of `items`, with its index, as [`for_each`] does.
pub fn for_each_mut<T: Send>(items: &mut [T], task: &(dyn Fn(usize, &mut T) + Sync)) {
    items.par_iter_mut().enumerate().for_each_init(FlushToZero::new, |_, (index, item)| task(index, item));
}

/// Scratch memory for each thread of a pool, so that a step allocates nothing.
pub struct PerThread<T>(Vec<OwnCacheLines<Mutex<T>>>);

#[repr(align(128))]
struct OwnCacheLines<T>(T);

impl<T> PerThread<T> {
    pub fn new(cpu: &Cpu, make: impl Fn() -> T) -> Self {
        Self((0..cpu.threads()).map(|_| OwnCacheLines(Mutex::new(make()))).collect())
    }

    /// The calling thread's own. Do not start a parallel loop while holding it.
    pub fn mine(&self) -> MutexGuard<'_, T> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.0.len();
        self.0[thread].0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn all(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().map(|own| own.0.get_mut().unwrap_or_else(PoisonError::into_inner))
    }
}

/// While it lives, this thread's subnormal results become zero, as on GPUs. Fluxes out of nearly empty cells underflow
/// all the time, and many x86 processors take a hundred cycles over each such product.
///
/// Only the flag for results is set. Rust documents the flag for inputs, denormals-are-zero, as undefined behaviour.
struct FlushToZero(#[cfg(target_arch = "x86_64")] u32);

impl FlushToZero {
    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn new() -> Self {
        const FLUSH_RESULTS: u32 = 0x8000;
        let mut control = 0u32;
        // SAFETY: it stores the SSE control word in `control` and changes nothing else.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &mut control, options(nostack)) };
        Self::set(control | FLUSH_RESULTS);
        Self(control)
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn new() -> Self {
        Self()
    }

    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn set(control: u32) {
        // SAFETY: Rust does not promise this. It assumes the default floating-point environment, so the compiler may fold
        // a subnormal result that the processor would flush, or move arithmetic across this instruction. A result below
        // 1.2e-38 in f32 may then be either value. No unchecked index depends on a real, but for `nearest_integer`, which
        // is in range either way.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &control, options(nostack)) };
    }
}

impl Drop for FlushToZero {
    fn drop(&mut self) {
        #[cfg(target_arch = "x86_64")]
        Self::set(self.0);
    }
}
