//! Reads NumPy's `.npy` files.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::array::{Array, first_fastest};
use crate::files::unreadable;
use crate::{Error, Result, memory};

const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy itself refuses longer headers.
const LONGEST_HEADER: usize = 10_000;

/// Whether the name or the first bytes say that this is a NumPy file.
pub fn is_meant(path: &Path) -> bool {
    let named = path
        .extension()
        .is_some_and(|end| end.eq_ignore_ascii_case("npy") || end.eq_ignore_ascii_case("npz"));
    // Peeking into a pipe would take the bytes away.
    let start = || File::open(path).and_then(|mut file| take(&mut file, MAGIC.len()));
    named || (path.is_file() && start().is_ok_and(|bytes| bytes == MAGIC))
}

/// A file whose header has been read and found to agree with its length.
pub struct Npy<'a> {
    path: &'a Path,
    file: File,
    header: NpyHeader,
    size: usize,
    decode: Decode,
    pub shape: Vec<usize>,
}

impl<'a> Npy<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let fail = |reason: String| Error::input(path.display(), reason);
        let mut file = File::open(path).map_err(|error| unreadable(path, &error))?;
        let (header, header_len) = read_header(&mut file).map_err(|error| unreadable(path, &error))?;
        let (size, decode) = decoder(&header.dtype()).ok_or_else(|| {
            fail(format!(
                "holds {}, not real numbers of a usual size; save a.astype(float)",
                header.dtype().descr()
            ))
        })?;
        let shape: Vec<usize> = header.shape().iter().map(|&len| len as usize).collect();
        if header.shape().contains(&0) {
            return Err(fail(format!("has shape {shape:?}, and so no values")));
        }
        let metadata = file.metadata().map_err(|error| unreadable(path, &error))?;
        let stored = metadata.len().saturating_sub(header_len as u64) / size as u64;
        let npy = Self { path, file, header, size, decode, shape };
        if metadata.is_file() && stored < npy.header.len() { Err(npy.truncated(stored)) } else { Ok(npy) }
    }

    /// The kind of number, and its size in bytes.
    pub fn item(&self) -> (TypeChar, usize) {
        let DType::Plain(item) = self.header.dtype() else { return (TypeChar::Float, 8) };
        (item.type_char(), self.size)
    }

    fn truncated(&self, found: u64) -> Error {
        let reason = format!(
            "is truncated: it ends after {found} of the {} values of shape {:?}; save or copy it again",
            self.header.len(),
            self.shape
        );
        Error::input(self.path.display(), reason)
    }

    /// The values, first index fastest, each stored as `narrow` makes it.
    pub fn values<T: Copy + Default>(mut self, allows_gaps: bool, narrow: fn(f64) -> T) -> Result<Vec<T>> {
        let (count, is_turned) = (self.header.len(), self.header.order() == Order::C);
        let bytes = (1 + usize::from(is_turned)) as f64 * size_of::<T>() as f64 * count as f64;
        memory::require(bytes, || format!("the array in {}", self.path.display()), "crop or coarsen it")?;
        let (mut values, mut piece) = (Vec::with_capacity(count as usize), Vec::new());
        while values.len() < count as usize {
            let wanted = (count as usize - values.len()).min(1 << 15) * self.size;
            let bytes = take(&mut self.file, wanted).map_err(|error| unreadable(self.path, &error))?;
            piece.clear();
            (self.decode)(&bytes, &mut piece);
            if let Some(at) =
                piece.iter().position(|value| value.is_infinite() || (value.is_nan() && !allows_gaps))
            {
                let index = self.index(values.len() + at);
                let reason =
                    format!("the value at index {index:?} is {}; all values must be finite", piece[at]);
                return Err(Error::input(self.path.display(), reason));
            }
            values.extend(piece.iter().map(|&value| narrow(value)));
            if bytes.len() < wanted {
                return Err(self.truncated(values.len() as u64));
            }
        }
        Ok(if is_turned { first_fastest(&self.shape, values) } else { values })
    }

    /// The index of the value that is stored at this position.
    fn index(&self, at: usize) -> Vec<usize> {
        let stride = |axis: usize| match self.header.order() {
            Order::C => self.shape[axis + 1..].iter().product::<usize>(),
            Order::Fortran => self.shape[..axis].iter().product(),
        };
        (0..self.shape.len()).map(|axis| at / stride(axis) % self.shape[axis]).collect()
    }
}

pub fn read(path: &Path, allows_gaps: bool) -> Result<Array> {
    let npy = Npy::open(path)?;
    Ok(Array::new(npy.shape.clone(), npy.values(allows_gaps, |value| value)?))
}

/// The next `len` bytes, or as many as there are.
fn take(file: &mut File, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len);
    file.take(len as u64).read_to_end(&mut bytes).map(|_| bytes)
}

/// The header and its length in bytes.
fn read_header(file: &mut File) -> io::Result<(NpyHeader, usize)> {
    let refuse = |reason: &str| Err(io::Error::other(reason));
    let mut bytes = take(file, 12)?;
    if bytes.starts_with(b"PK") {
        return refuse("it is a .npz archive; save the one array with numpy.save");
    }
    let cut_short = || refuse("it is truncated within its header; save or copy it again");
    let (start, text_len) = match bytes.strip_prefix(MAGIC) {
        None => {
            return refuse("it is not a NumPy array; write it with numpy.save, or name a table of text .csv");
        }
        Some(&[1, _, a, b, _, _]) => (10, usize::from(u16::from_le_bytes([a, b]))),
        Some(&[_, _, a, b, c, d]) => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        Some(_) => return cut_short(),
    };
    if text_len > LONGEST_HEADER {
        return refuse("its header is damaged, or over the limit of 10000 bytes");
    }
    bytes.extend(take(file, (start + text_len).saturating_sub(12))?);
    if bytes.len() < start + text_len {
        return cut_short();
    }
    // The parser recurses into brackets and multiplies the extents, both without a limit.
    let text = String::from_utf8_lossy(&bytes[start..]);
    if text.matches(['(', '[', '{']).count() > 2 {
        return refuse("it holds records, not plain numbers; save one field of them");
    }
    let extents = text.split(['(', ')']).nth(1).unwrap_or_default().split(',');
    let extent =
        |text: &str| if text.trim().is_empty() { 1.0 } else { text.trim().parse().unwrap_or(f64::INFINITY) };
    if text.contains('[') || extents.map(|text| extent(text).max(1.0)).product::<f64>() > 1e18 {
        return refuse("the shape in its header is damaged");
    }
    match NpyHeader::from_reader(bytes.as_slice()) {
        Ok(header) => Ok((header, bytes.len())),
        Err(_) => refuse("its header is damaged; save or copy it again"),
    }
}

type Decode = fn(&[u8], &mut Vec<f64>);

/// The size of an item, and a function that appends the whole items in some bytes.
fn decoder(dtype: &DType) -> Option<(usize, Decode)> {
    let DType::Plain(item) = dtype else { return None };
    macro_rules! items {
        ($number:ty) => {
            if item.endianness() == Endianness::Big {
                items!($number, from_be_bytes)
            } else {
                items!($number, from_le_bytes)
            }
        };
        ($number:ty, $convert:ident) => {
            |bytes, values| {
                values.extend(bytes.as_chunks().0.iter().map(|&item| <$number>::$convert(item) as f64))
            }
        };
    }
    let decode: Decode = match (item.type_char(), item.size_field()) {
        (TypeChar::Float, 8) => items!(f64),
        (TypeChar::Float, 4) => items!(f32),
        (TypeChar::Int, 8) => items!(i64),
        (TypeChar::Int, 4) => items!(i32),
        (TypeChar::Int, 2) => items!(i16),
        (TypeChar::Int, 1) => items!(i8),
        (TypeChar::Uint, 8) => items!(u64),
        (TypeChar::Uint, 4) => items!(u32),
        (TypeChar::Uint, 2) => items!(u16),
        (TypeChar::Uint | TypeChar::Bool, 1) => items!(u8),
        _ => return None,
    };
    Some((item.size_field() as usize, decode))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn file(descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
        let text = format!("{{'descr': {descr}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
        [MAGIC, &[1, 0], &(text.len() as u16).to_le_bytes(), text.as_bytes(), data].concat()
    }

    fn read_bytes(bytes: &[u8]) -> Result<Array> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        read(file.path(), false)
    }

    fn doubles(values: [f64; 6]) -> Vec<u8> {
        file("'<f8'", "False", "(2, 3)", values.map(f64::to_le_bytes).as_flattened())
    }

    #[test]
    fn every_type_order_and_endianness_gives_the_same_array() {
        let turned = [1.0, 4.0, 2.0, -5.0, 3.0, 6.0];
        for bytes in [
            doubles([1.0, 2.0, 3.0, 4.0, -5.0, 6.0]),
            file("'>f4'", "True", "(2, 3)", turned.map(|value| (value as f32).to_be_bytes()).as_flattened()),
            file("'<i2'", "True", "(2, 3)", turned.map(|value| (value as i16).to_le_bytes()).as_flattened()),
        ] {
            assert_eq!(read_bytes(&bytes).unwrap(), Array::new(vec![2, 3], turned.to_vec()));
        }
    }

    #[test]
    fn refusals_say_where_and_why() {
        let whole = doubles([0.0; 6]);
        for (bytes, cause) in [
            (doubles([0.0, 0.0, 0.0, 0.0, 0.0, f64::NAN]), "index [1, 2] is NaN"),
            (whole[..whole.len() - 9].to_vec(), "after 4 of the 6"),
            (whole[..30].to_vec(), "within its header"),
            (whole[..9].to_vec(), "within its header"),
            (file("'<f8'", "False", "(100000, 100000, 100000)", &[]), "truncated"),
            (file("'<f8'", "False", "(4294967296, 4294967296, 7)", &[]), "damaged"),
            (file("'<f8'", "False", "(0, 3)", &[]), "no values"),
            (file("'<c16'", "False", "(1,)", &[0; 16]), "astype"),
            (file("[('a', '<f8')]", "False", "(1,)", &[0; 8]), "records"),
            (b"PK\x03\x04".to_vec(), "archive"),
            (b"1,2,3\n".to_vec(), "not a NumPy array"),
        ] {
            let reason = read_bytes(&bytes).unwrap_err().to_string();
            assert!(reason.contains(cause), "{reason}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn a_damaged_file_is_refused_or_consistent(
            damage in prop::collection::vec((0usize..75, prop_oneof![any::<u8>(), b'0'..=b'9']), 0..3),
            len in 0usize..400,
        ) {
            let mut bytes = doubles([1.0; 6]);
            damage.into_iter().for_each(|(at, byte)| bytes[at] = byte);
            bytes.truncate(len);
            if let Ok(array) = read_bytes(&bytes) {
                prop_assert_eq!(array.values.len(), array.shape.iter().product::<usize>());
            }
        }
    }
}
