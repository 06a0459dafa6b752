//! Byte buffers that are written at a cursor, and reused.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, PoisonError};

/// The allocator sets fresh memory aside for each size of block below this, so such buffers keep to powers of two.
const FEW_SIZES_BELOW: usize = 512 << 10;

/// Used buffers, kept for reuse. Fresh memory costs a page fault for every 4 KB, which is more
/// than filling it.
#[derive(Clone, Default)]
pub(crate) struct Pool(Arc<Mutex<Vec<Vec<u8>>>>);

impl Pool {
    /// An empty buffer that comes back here when it is dropped.
    pub fn take(&self) -> Buffer {
        Buffer { bytes: self.pop(), len: 0, home: Some(self.clone()) }
    }

    /// An empty vector, which comes back here only by `give_back`.
    pub fn take_vec(&self) -> Vec<u8> {
        let mut bytes = self.pop();
        bytes.clear();
        bytes
    }

    pub fn give_back(&self, bytes: Vec<u8>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(bytes);
    }

    fn pop(&self) -> Vec<u8> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).pop().unwrap_or_default()
    }
}

/// Like a `Vec<u8>` whose spare capacity stays initialised, so that safe code can store whole words past the
/// end and then keep only some of their bytes.
#[derive(Default)]
pub(crate) struct Buffer {
    bytes: Vec<u8>,
    len: usize,
    home: Option<Pool>,
}

impl Buffer {
    /// Returns at least `size` spare bytes after the end, with arbitrary contents. Call `advance` to keep
    /// those that were written.
    #[inline]
    pub fn room(&mut self, size: usize) -> &mut [u8] {
        if self.bytes.len() - self.len < size {
            self.grow(size);
        }
        &mut self.bytes[self.len..]
    }

    pub fn spare(&self) -> usize {
        self.bytes.len() - self.len
    }

    #[cold]
    fn grow(&mut self, size: usize) {
        let wanted = (self.len + size).max(self.bytes.len() / 2 * 3);
        let mut larger = vec![0; if wanted < FEW_SIZES_BELOW { wanted.next_power_of_two() } else { wanted }];
        larger[..self.len].copy_from_slice(self);
        self.bytes = larger;
    }

    #[inline]
    pub fn advance(&mut self, written: usize) {
        self.len += written;
    }

    #[inline]
    pub fn extend(&mut self, bytes: &[u8]) {
        self.room(bytes.len())[..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }

    #[inline]
    pub fn push(&mut self, byte: u8) {
        self.extend(&[byte]);
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }
}

impl Deref for Buffer {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.len]
    }
}

impl std::io::Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.extend(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if let Some(pool) = self.home.take() {
            pool.give_back(std::mem::take(&mut self.bytes));
        }
    }
}
