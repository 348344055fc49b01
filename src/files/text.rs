//! The one place where users' text files are decoded.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// How some binary files start, and what to do with them.
const FORMATS: [(&[u8], &str); 6] = [
    (b"MATLAB 5.0 MAT", "is a MAT-file; save the array with writematrix"),
    (b"\x89HDF", "is an HDF5 file; save the array as .npy or .csv"),
    (b"PK\x03\x04", "is a workbook or an archive; save the table as .csv"),
    (b"\x1f\x8b", "is compressed; unpack it with gunzip"),
    (b"II*\0", "is a TIFF; give it as `image`, which formulas can read"),
    (b"MM\0*", "is a TIFF; give it as `image`, which formulas can read"),
];

/// Reads a file of at most `limit` bytes in UTF-8, UTF-16 or Windows-1252. Lines come back ending in `\n`.
pub fn read_text(path: &Path, limit: u64) -> Result<String> {
    let fail = |reason: String| Error::input(path.display(), reason);
    let unreadable = |error: std::io::Error| unreadable(path, &error);
    let too_long = || fail(format!("is over the limit of {} MiB for this kind of file", limit >> 20));
    let file = std::fs::File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > limit {
        return Err(too_long());
    }
    // A pipe or a device has no length, so the read is capped as well.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit {
        return Err(too_long());
    }
    let binary = FORMATS.iter().find(|(start, _)| bytes.starts_with(start)).map(|&(_, reason)| reason);
    decode(&bytes).filter(|_| binary.is_none()).ok_or_else(|| {
        fail(binary.unwrap_or("is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8").into())
    })
}

/// The error for an input file that cannot be opened or read.
pub fn unreadable(path: &Path, error: &std::io::Error) -> Error {
    let reason = match error.kind() {
        std::io::ErrorKind::NotFound => "the file is missing; check its name and folder".into(),
        std::io::ErrorKind::IsADirectory => "is a folder; name a file".into(),
        _ => format!("cannot be read: {error}"),
    };
    Error::input(path.display(), reason)
}

fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?;
    if text.contains('\0') {
        return None;
    }
    // Ctrl-Z ends the files of some old Windows programs.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Some(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() })
}

/// Specs and numbers start with an ASCII character, whose zero byte gives UTF-16 away.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let saved = "title = \"Schüller\"\r\nn = 8\r\n";
        let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let forms = [
            saved.as_bytes().to_vec(),
            [b"\xef\xbb\xbf", saved.as_bytes()].concat(),
            [&b"\xff\xfe"[..], &little].concat(),
            [&b"\xfe\xff"[..], &big].concat(),
            little,
            big,
            WINDOWS_1252.encode(saved).0.into_owned(),
        ];
        for bytes in forms {
            assert_eq!(decode(&bytes).as_deref(), Some("title = \"Schüller\"\nn = 8\n"));
        }
    }

    #[test]
    fn binary_data_is_refused() {
        assert_eq!(decode(b"PK\x03\x04\x00\x00"), None);
    }
}
