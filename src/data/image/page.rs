//! The header of one page of a TIFF, and why a file may be refused.

use std::io::{self, Read, Seek};

use tiff::decoder::Decoder;
use tiff::tags::Tag;
use tiff::{TiffError, TiffFormatError};

use super::Sample;

pub const UNCOMPRESSED: u64 = 1;
/// None, LZW, deflate under its two numbers, and PackBits.
const COMPRESSIONS: [u64; 5] = [UNCOMPRESSED, 5, 8, 32946, 32773];
const IMAGE_DEPTH: Tag = Tag::Unknown(32997);

/// Why the file is refused.
pub struct Refusal(pub String);

pub type Checked<T> = std::result::Result<T, Refusal>;

pub fn truncated() -> Refusal {
    Refusal("is truncated; save or copy it again".into())
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => truncated(),
            _ => Self(format!("is damaged or cannot be read ({error}); save or copy it again")),
        }
    }
}

impl From<TiffError> for Refusal {
    fn from(error: TiffError) -> Self {
        Self(match error {
            TiffError::IoError(error) => return error.into(),
            TiffError::FormatError(
                TiffFormatError::TiffSignatureNotFound | TiffFormatError::TiffSignatureInvalid,
            ) => "is neither a TIFF nor a .npy file; save the image as one of them".into(),
            TiffError::UnsupportedError(what) => format!("cannot be decoded ({what}); save it uncompressed"),
            error => format!("is damaged ({error}); save or copy it again"),
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Page {
    pub width: usize,
    pub height: usize,
    pub bits: usize,
    pub sample: Sample,
}

impl Page {
    /// The bytes of a row in the file.
    pub fn row_len(&self) -> usize {
        (self.width * self.bits).div_ceil(8)
    }

    pub fn read(decoder: &mut Decoder<impl Read + Seek>) -> Checked<Self> {
        let (width, height) = decoder.dimensions()?;
        let mut tag = |tag, default| first(decoder, tag, default);
        // Min-is-white, min-is-black and palette.
        if tag(Tag::SamplesPerPixel, 1)? > 1 || ![0, 1, 3].contains(&tag(Tag::PhotometricInterpretation, 1)?)
        {
            return Err(Refusal(
                "is a colour image, but a voxel needs one number; save it in grey (in ImageJ, Image > Type > 8-bit; \
                 with tifffile, photometric='minisblack')"
                    .into(),
            ));
        }
        let compression = tag(Tag::Compression, UNCOMPRESSED)?;
        if !COMPRESSIONS.contains(&compression) {
            return Err(Refusal(format!(
                "uses compression {compression}, which is not supported; save it plain, or with LZW, deflate or PackBits"
            )));
        }
        if tag(IMAGE_DEPTH, 1)? > 1 || tag(Tag::FillOrder, 1)? != 1 {
            return Err(Refusal(
                "has 3D tiles or reversed bits; save it as an ordinary stack of pages".into(),
            ));
        }
        let bits = tag(Tag::BitsPerSample, 1)?;
        let sample = match (tag(Tag::SampleFormat, 1)?, bits) {
            (1, 1 | 2 | 4 | 8) => Sample::U8,
            (1, 16) => Sample::U16,
            (1, 32) => Sample::U32,
            (2, 8) => Sample::I8,
            (2, 16) => Sample::I16,
            (2, 32) => Sample::I32,
            (3, 32) => Sample::F32,
            (3, 64) => Sample::F64,
            (1, 64) => Sample::U64,
            (2, 64) => Sample::I64,
            _ => {
                return Err(Refusal(format!(
                    "has an unsupported kind of {bits}-bit number; save it with 8 or 16 bits, or as float32"
                )));
            }
        };
        Ok(Self { width: width as usize, height: height as usize, bits: bits as usize, sample })
    }
}

pub fn first(decoder: &mut Decoder<impl Read + Seek>, tag: Tag, default: u64) -> Checked<u64> {
    Ok(decoder.find_tag_unsigned_vec(tag)?.and_then(|values| values.first().copied()).unwrap_or(default))
}

/// Where each strip or tile of the page starts, and its length.
pub fn chunks(decoder: &mut Decoder<impl Read + Seek>) -> Checked<Vec<(u64, u64)>> {
    let mut either = |strips, tiles| -> Checked<Vec<u64>> {
        Ok(decoder
            .find_tag_unsigned_vec(strips)?
            .or(decoder.find_tag_unsigned_vec(tiles)?)
            .unwrap_or_default())
    };
    let starts = either(Tag::StripOffsets, Tag::TileOffsets)?;
    Ok(starts.into_iter().zip(either(Tag::StripByteCounts, Tag::TileByteCounts)?).collect())
}

/// Whether the page is a thumbnail, or a coarser level of a pyramid.
fn is_preview(decoder: &mut Decoder<impl Read + Seek>) -> Checked<bool> {
    Ok(first(decoder, Tag::NewSubfileType, 0)? & 1 == 1)
}

/// Calls `visit` at each page that is no preview.
pub fn for_each_page<R: Read + Seek>(
    decoder: &mut Decoder<R>,
    mut visit: impl FnMut(&mut Decoder<R>) -> Checked<()>,
) -> Checked<()> {
    loop {
        if !is_preview(decoder)? {
            visit(decoder)?;
        }
        if !decoder.more_images() {
            return Ok(());
        }
        decoder.next_image()?;
    }
}
