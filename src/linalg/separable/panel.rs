//! Some of the grid lines along one axis.

use std::marker::PhantomData;
use std::ops::Range;

use super::strip::WIDTH;
use crate::linalg::team::{Split, share};

/// Lines that lie side by side are handed out this many at a time: reads of 2 KiB, yet within the cache.
pub(super) const COLUMNS: usize = 256;

/// The numbers of a stage, which should stay in the cache, and those left free after each of its rows.
const STAGE: usize = 1 << 15;
const GAP: usize = 8;

const ROWS_AHEAD: usize = 4;

/// The room that [`Panel::staged`] needs for lines of this length.
pub(super) fn stage_len(len: usize) -> usize {
    len * ((STAGE / len).next_multiple_of(WIDTH).clamp(2 * WIDTH, COLUMNS / 2) + GAP)
}

/// A matrix within an array. Its lines are either its rows or its columns.
///
/// It is not a slice because two panels of columns interleave in memory.
pub(super) struct Panel<'a> {
    start: *mut f64,
    rows: usize,
    columns: usize,
    stride: usize,
    pub lines_are_rows: bool,
    borrow: PhantomData<&'a mut [f64]>,
}

// SAFETY: a panel has sole use of its entries, as a mutable slice has.
unsafe impl Send for Panel<'_> {}

impl<'a> Panel<'a> {
    /// `count` lines of `len` entries that lie `stride` apart.
    pub fn side_by_side(values: &'a mut [f64], len: usize, stride: usize, count: usize) -> Self {
        assert!((len == 1 || count <= stride) && (len - 1) * stride + count <= values.len());
        Self {
            start: values.as_mut_ptr(),
            rows: len,
            columns: count,
            stride,
            lines_are_rows: false,
            borrow: PhantomData,
        }
    }

    /// `count` contiguous lines of `len` entries that start `stride` apart.
    pub fn one_after_another(values: &'a mut [f64], len: usize, stride: usize, count: usize) -> Self {
        Self { lines_are_rows: true, ..Self::side_by_side(values, count, stride, len) }
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        if self.lines_are_rows { self.rows } else { self.columns }
    }

    #[inline(always)]
    pub fn row(&mut self, index: usize) -> &mut [f64] {
        assert!(index < self.rows);
        // SAFETY: the row lies within the panel.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(index * self.stride), self.columns) }
    }

    /// A row and the next. After the last comes a row of zeros, in `spare`.
    #[inline(always)]
    pub fn pair<'b>(&'b mut self, index: usize, spare: &'b mut [f64]) -> [&'b mut [f64]; 2] {
        if index + 1 >= self.rows {
            spare.fill(0.0);
            let spare = &mut spare[..self.columns];
            return [self.row(index), spare];
        }
        // SAFETY: both rows lie within the panel, and rows do not overlap.
        [index, index + 1].map(|row| unsafe {
            std::slice::from_raw_parts_mut(self.start.add(row * self.stride), self.columns)
        })
    }

    pub fn entry(&mut self, line: usize, index: usize) -> &mut f64 {
        if self.lines_are_rows { &mut self.row(line)[index] } else { &mut self.row(index)[line] }
    }

    /// Does `work` on copies of some lines at a time, with the number of the first. In place, lines that lie side by
    /// side a power of two apart would all compete for a few sets of the cache.
    pub fn staged(&mut self, stage: &mut [f64], mut work: impl FnMut(&mut Panel, usize)) {
        let (rows, pitch) = (self.rows, stage.len() / self.rows);
        for first in (0..self.count()).step_by(pitch - GAP) {
            let mut lines = self.lines(first..first + pitch - GAP);
            let count = lines.count();
            let ask = |lines: &Panel, row: usize| {
                (0..count).step_by(8).for_each(|i| lines.prefetch(row + ROWS_AHEAD, i))
            };
            for (i, copy) in stage.chunks_mut(pitch).enumerate() {
                ask(&lines, i);
                copy[..count].copy_from_slice(lines.row(i));
            }
            work(&mut Panel::side_by_side(stage, rows, pitch, count), first);
            for (i, copy) in stage.chunks(pitch).enumerate() {
                ask(&lines, i);
                lines.row(i).copy_from_slice(&copy[..count]);
            }
        }
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    /// Where a row starts, which need not exist.
    #[inline(always)]
    pub fn address(&self, row: usize) -> *const f64 {
        self.start.wrapping_add(row * self.stride)
    }

    /// Starts to fetch the memory `ahead` places on from the start of a row, which need not exist.
    #[inline(always)]
    pub fn prefetch(&self, row: usize, ahead: usize) {
        crate::linalg::simd::prefetch_from(self.address(row), ahead as isize);
    }

    /// Those of the lines in `range` that there are.
    #[inline(always)]
    pub fn lines(&mut self, range: Range<usize>) -> Panel<'_> {
        let (first, count) =
            (range.start.min(self.count()), range.end.min(self.count()).saturating_sub(range.start));
        match self.lines_are_rows {
            true => Panel { start: self.start.wrapping_add(first * self.stride), rows: count, ..*self },
            false => Panel { start: self.start.wrapping_add(first), columns: count, ..*self },
        }
    }

    /// Shares out lines that lie side by side in `groups` of `len` that start `stride` apart. `work` gets up to
    /// [`COLUMNS`] at a time, with the number of the first.
    pub fn share<S: Send>(
        self,
        members: &mut [S],
        [groups, stride, len]: [usize; 3],
        work: &(dyn Fn(&mut S, Panel, usize) + Sync),
    ) {
        let [groups, stride, len] =
            if stride == len { [1, groups * len, groups * len] } else { [groups, stride, len] };
        let pieces = Pieces { panel: self, first: 0, per_group: len.div_ceil(COLUMNS), stride };
        share(members, 0..groups * pieces.per_group, pieces, &|scratch, range, mut pieces| {
            for piece in range {
                let (start, within) = (pieces.start(piece), piece % pieces.per_group * COLUMNS);
                let first = piece / pieces.per_group * len + within;
                work(scratch, pieces.panel.lines(start..start + COLUMNS.min(len - within)), first);
            }
        });
    }
}

/// The pieces of [`Panel::share`] from number `first` on.
struct Pieces<'a> {
    panel: Panel<'a>,
    first: usize,
    per_group: usize,
    stride: usize,
}

impl Pieces<'_> {
    /// The column of the panel at which a piece starts.
    fn start(&self, piece: usize) -> usize {
        let column = |piece: usize| piece / self.per_group * self.stride + piece % self.per_group * COLUMNS;
        column(piece) - column(self.first)
    }
}

impl Split for Pieces<'_> {
    fn split(self, pieces: usize) -> (Self, Self) {
        let cut = self.start(self.first + pieces).min(self.panel.columns);
        let early = Panel { columns: cut, ..self.panel };
        let late = Panel {
            start: self.panel.start.wrapping_add(cut),
            columns: self.panel.columns - cut,
            ..self.panel
        };
        (Self { panel: early, ..self }, Self { panel: late, first: self.first + pieces, ..self })
    }
}
