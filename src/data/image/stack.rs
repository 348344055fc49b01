//! A TIFF's pages: first checked from their headers, then decoded.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use tiff::decoder::{Decoder, Limits};
use tiff::tags::{ByteOrder, Tag};

use super::grey::{self, Patched, Patches};
use super::page::{Checked, Page, Refusal, UNCOMPRESSED, chunks, first, for_each_page, truncated};
use super::{Voxels, description};
use crate::files::unreadable;
use crate::{Error, Result, memory};

pub struct Stack<'a> {
    path: &'a Path,
    page: Page,
    pages: usize,
    patches: Patches,
    /// Where the voxels start, if only the first page has a header, as in ImageJ's largest files.
    contiguous: Option<u64>,
}

impl<'a> Stack<'a> {
    pub fn survey(path: &'a Path) -> Result<Self> {
        let file = File::open(path).map_err(|error| unreadable(path, &error))?;
        if !path.is_file() {
            return Err(Error::input(path.display(), "is not a file; save the slices as one TIFF stack"));
        }
        Self::from_headers(path, file).map_err(|Refusal(reason)| Error::input(path.display(), reason))
    }

    fn from_headers(path: &'a Path, file: File) -> Checked<Self> {
        let len = file.metadata()?.len();
        let mut decoder = Decoder::new(BufReader::new(file))?;
        let description = decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
        let (mut common, mut pages, mut patches, mut raw) = (None, 0, Patches::new(), None);
        for_each_page(&mut decoder, |decoder| {
            let (page, chunks) = (Page::read(decoder)?, chunks(decoder)?);
            let common: Page = *common.get_or_insert(page);
            pages += 1;
            if page != common {
                let [this, first] = [page, common]
                    .map(|page| format!("{} × {} of {} bits", page.width, page.height, page.bits));
                return Err(Refusal(format!(
                    "page {pages} is {this}, but the first is {first}; save pages of one size and type"
                )));
            }
            if chunks.iter().any(|&(start, size)| size == 0 || start.saturating_add(size) > len) {
                return Err(truncated());
            }
            let is_raw = first(decoder, Tag::Compression, UNCOMPRESSED)? == UNCOMPRESSED
                && first(decoder, Tag::TileWidth, 0)? == 0
                && chunks.windows(2).all(|pair| pair[0].0 + pair[0].1 == pair[1].0);
            raw = chunks.first().filter(|_| is_raw).map(|&(start, _)| start);
            if let (Some(directory), 0 | 3) =
                (decoder.ifd_pointer(), first(decoder, Tag::PhotometricInterpretation, 1)?)
            {
                grey::patch(decoder.inner(), directory.0, &mut patches)?;
            }
            Ok(())
        })?;
        let page = common.ok_or(Refusal("holds only previews; save the full image".into()))?;
        let promised = description::pages(&description, page.width * page.height).map_err(Refusal)?;
        let Some(promised) = promised.filter(|&promised| promised > pages) else {
            return Ok(Self { path, page, pages, patches, contiguous: None });
        };
        let bytes = promised as f64 * page.height as f64 * page.row_len() as f64;
        match raw {
            Some(start) if pages == 1 && start as f64 + bytes <= len as f64 => {
                Ok(Self { path, page, pages: promised, patches, contiguous: raw })
            }
            _ => Err(Refusal(format!(
                "is truncated: its description promises {promised} pages, which are not all there; save or copy it again"
            ))),
        }
    }

    pub fn shape(&self) -> Vec<usize> {
        [self.page.width, self.page.height]
            .into_iter()
            .chain(Some(self.pages).filter(|&pages| pages > 1))
            .collect()
    }

    pub fn read(&self) -> Result<Voxels> {
        let Page { width, height, sample, .. } = self.page;
        let what = || format!("the image {} of shape {:?}", self.path.display(), self.shape());
        // One page more, for the decoder to work in.
        let bytes = width as f64 * height as f64 * sample.size() as f64 * (self.pages + 1) as f64;
        memory::require(bytes, what, "crop it, or scale it down")?;
        let bytes = self.decode().map_err(|Refusal(reason)| Error::input(self.path.display(), reason))?;
        Ok(Voxels { sample, bytes })
    }

    fn decode(&self) -> Checked<Vec<u8>> {
        let Page { width, height, bits, sample } = self.page;
        let file = Patched::new(BufReader::new(File::open(self.path)?), &self.patches);
        let mut decoder = Decoder::new(file)?.with_limits(Limits::unlimited());
        let total = width * height * sample.size() * self.pages;
        let (mut voxels, mut stored) = (Vec::with_capacity(total), vec![0; height * self.page.row_len()]);
        let mut append = |stored: &[u8]| match bits {
            8.. => voxels.extend_from_slice(stored),
            // Each row starts on a byte, with its first voxel in the highest bits.
            _ => voxels.extend(stored.chunks(self.page.row_len()).flat_map(|row| {
                (0..width).map(move |x| row[x * bits / 8] >> (8 - bits - x * bits % 8) & ((1 << bits) - 1))
            })),
        };
        if let Some(start) = self.contiguous {
            let is_foreign = (decoder.byte_order() == ByteOrder::BigEndian) != cfg!(target_endian = "big");
            decoder.inner().seek(SeekFrom::Start(start))?;
            for _ in 0..self.pages {
                decoder.inner().read_exact(&mut stored)?;
                if is_foreign {
                    stored.chunks_exact_mut(sample.size()).for_each(<[u8]>::reverse);
                }
                append(&stored);
            }
        } else {
            for_each_page(&mut decoder, |decoder| {
                decoder.read_image_bytes(&mut stored)?;
                append(&stored);
                Ok(())
            })?;
        }
        // Another program may have rewritten the file since its headers were read.
        if voxels.len() == total { Ok(voxels) } else { Err(truncated()) }
    }
}
