//! Random numbers that are the same on every machine and in every release.

use std::ops::Range;

use super::UBatch;

/// One of a seed's independent streams.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stream {}

impl Stream {
    /// `purpose` keeps the streams of one seed apart.
    pub fn new(_seed: u64, _purpose: &str) -> Self {
        todo!()
    }

    /// An independent stream for one level, round or chain.
    pub fn child(&self, _index: u64) -> Self {
        todo!()
    }

    /// Standard normal points. Point *i* is the same whatever range it is asked for in.
    pub fn normals(&self, _points: Range<u64>, _dimension: usize) -> UBatch {
        todo!()
    }

    /// A sequential generator, for choices that need no random access.
    pub fn rng(&self) -> rand_xoshiro::Xoshiro256PlusPlus {
        todo!()
    }
}
