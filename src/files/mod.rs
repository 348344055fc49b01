//! Reading text as people save it, and writing files atomically.

mod atomic;
mod target;
mod text;

pub use atomic::{prepare_file, prepare_folder, write_atomically, write_cache};
pub use text::{read_text, unreadable};
