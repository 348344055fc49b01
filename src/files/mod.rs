//! Reading text as people save it, and writing files atomically.

mod atomic;
mod text;

pub use atomic::{prepare_folder, write_atomically};
pub use text::{read_text, unreadable};
