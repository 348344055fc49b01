//! Shows the decoder every page as plain grey.
//!
//! A voxel's label is the number stored for it, however it is displayed. The decoder would refuse a palette and
//! invert min-is-white, so it reads through a filter that replaces that one tag's value.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom};

use tiff::tags::Tag;

/// The bytes to replace, by their position in the file.
pub type Patches = BTreeMap<u64, u8>;

/// Adds the patch that makes the page whose directory is at `directory` min-is-black.
pub fn patch(file: &mut (impl Read + Seek), directory: u64, patches: &mut Patches) -> io::Result<()> {
    let mut start = [0; 4];
    file.rewind()?;
    file.read_exact(&mut start)?;
    let is_little = start[0] == b'I';
    let number = |bytes: &[u8]| {
        let push = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        if is_little { bytes.iter().rev().fold(0, push) } else { bytes.iter().fold(0, push) }
    };
    // An entry is a tag and a type of two bytes each, then a count and a value. BigTIFF has wider ones.
    let (count_len, word) = if number(&start[2..]) == 43 { (8, 8) } else { (2, 4) };
    let (mut count, mut entry) = (vec![0; count_len], vec![0; 4 + 2 * word]);
    file.seek(SeekFrom::Start(directory))?;
    file.read_exact(&mut count)?;
    for index in 0..number(&count) {
        file.read_exact(&mut entry)?;
        if number(&entry[..2]) == u64::from(Tag::PhotometricInterpretation.to_u16()) {
            let value = &entry[4 + word..];
            // The value is a SHORT, or from a careless writer a LONG.
            let lowest = if is_little {
                0
            } else if number(&entry[2..4]) == 4 {
                3
            } else {
                1
            };
            let end = directory + count_len as u64 + (index + 1) * entry.len() as u64;
            patches.insert(end - value.len() as u64 + lowest, 1);
        }
    }
    Ok(())
}

pub struct Patched<'a, R> {
    inner: R,
    patches: &'a Patches,
    position: u64,
}

impl<'a, R> Patched<'a, R> {
    /// `inner` must be at its start.
    pub fn new(inner: R, patches: &'a Patches) -> Self {
        Self { inner, patches, position: 0 }
    }
}

impl<R: Read> Read for Patched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        for (&at, &byte) in self.patches.range(self.position..self.position + len as u64) {
            buffer[(at - self.position) as usize] = byte;
        }
        self.position += len as u64;
        Ok(len)
    }
}

impl<R: Seek> Seek for Patched<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.inner.seek(to)?;
        Ok(self.position)
    }
}
