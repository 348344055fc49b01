//! Sixteen lines side by side, so that a transform works on all of them at once in vector lanes.

use super::panel::Panel;
use crate::linalg::simd::{Lanes, PADDING, vectorised};

/// The lines of a strip.
pub(super) const WIDTH: usize = 16;

/// A cross-section of a strip: one entry of each line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Cross(pub [f64; WIDTH]);

/// One thread's two strips.
#[derive(Clone, Default)]
pub(super) struct Strips(pub [Vec<Cross>; 2]);

impl Strips {
    pub fn make_room(&mut self, lens: [usize; 2]) {
        self.0
            .iter_mut()
            .zip(lens)
            .for_each(|(strip, len)| strip.resize(len.max(strip.len()), Cross::default()));
    }
}

/// Transposes the square of the first `V::WIDTH` vectors.
#[inline(always)]
fn transposed<V: Lanes>(mut block: [V; PADDING]) -> [V; PADDING] {
    for _ in 0..V::WIDTH.ilog2() {
        let old = block;
        for i in 0..V::WIDTH / 2 {
            (block[2 * i], block[2 * i + 1]) = old[i].zip(old[i + V::WIDTH / 2]);
        }
    }
    block
}

/// The first entries of squares that cover `len`. The last one may overlap the one before.
#[inline(always)]
fn squares<V: Lanes>(len: usize) -> impl Iterator<Item = usize> {
    (0..len.div_ceil(V::WIDTH)).map(move |square| (square * V::WIDTH).min(len - V::WIDTH))
}

/// Fills a strip with up to [`WIDTH`] lines, and zeros.
#[inline(always)]
pub(super) fn read<V: Lanes>(lines: &mut Panel, strip: &mut [Cross]) {
    let count = lines.count();
    if count < WIDTH {
        strip.fill(Cross::default());
    }
    if !lines.lines_are_rows {
        for (i, cross) in strip.iter_mut().enumerate() {
            (0..2).for_each(|line| lines.prefetch(i, WIDTH + 8 * line));
            match count {
                WIDTH => cross.0.copy_from_slice(&lines.row(i)[..WIDTH]),
                _ => cross.0[..count].copy_from_slice(lines.row(i)),
            }
        }
        return;
    }
    let whole = if strip.len() < V::WIDTH { 0 } else { count / V::WIDTH * V::WIDTH };
    for first in V::places(whole) {
        for i in squares::<V>(strip.len()) {
            let mut block = [V::splat(0.0); PADDING];
            for (l, vector) in block.iter_mut().enumerate().take(V::WIDTH) {
                lines.prefetch(first + l + WIDTH, i);
                *vector = V::read(lines.row(first + l), i);
            }
            strip[i..i + V::WIDTH]
                .iter_mut()
                .zip(transposed(block))
                .for_each(|(cross, vector)| vector.write(&mut cross.0, first));
        }
    }
    for l in whole..count {
        strip.iter_mut().zip(lines.row(l)).for_each(|(cross, x)| cross.0[l] = *x);
    }
}

/// The reverse of [`read`].
#[inline(always)]
pub(super) fn write<V: Lanes>(lines: &mut Panel, strip: &[Cross]) {
    let count = lines.count();
    if !lines.lines_are_rows {
        for (i, cross) in strip.iter().enumerate() {
            match count {
                WIDTH => lines.row(i)[..WIDTH].copy_from_slice(&cross.0),
                _ => lines.row(i).copy_from_slice(&cross.0[..count]),
            }
        }
        return;
    }
    let whole = if strip.len() < V::WIDTH { 0 } else { count / V::WIDTH * V::WIDTH };
    for first in V::places(whole) {
        for i in squares::<V>(strip.len()) {
            let mut block = [V::splat(0.0); PADDING];
            block
                .iter_mut()
                .zip(&strip[i..i + V::WIDTH])
                .for_each(|(vector, cross)| *vector = V::read(&cross.0, first));
            let block = transposed(block);
            (0..V::WIDTH).for_each(|l| block[l].write(lines.row(first + l), i));
        }
    }
    for l in whole..count {
        strip.iter().zip(lines.row(l)).for_each(|(cross, x)| *x = cross.0[l]);
    }
}

/// Writes the square of `from` whose corner is at `[row, column]` to `to`, transposed.
#[inline(always)]
fn move_square<V: Lanes>(from: &mut Panel, to: &mut Panel, [row, column]: [usize; 2]) {
    let mut block = [V::splat(0.0); PADDING];
    for (l, vector) in block.iter_mut().enumerate().take(V::WIDTH) {
        *vector = V::read(from.row(row + l), column);
    }
    for (l, vector) in transposed(block).into_iter().enumerate().take(V::WIDTH) {
        vector.write(to.row(column + l), row);
    }
}

vectorised! {
    /// Copies lines that lie side by side to `rows`, or back.
    pub(super) fn transpose(columns: &mut Panel<'_>, rows: &mut Panel<'_>, to_rows: bool) {
        let (count, len) = (columns.count(), rows.row(0).len());
        if count.min(len) < V::WIDTH {
            for (line, i) in (0..count).flat_map(|line| (0..len).map(move |i| (line, i))) {
                let [column, row] = [columns.entry(line, i), rows.entry(line, i)];
                if to_rows { *row = *column } else { *column = *row }
            }
            return;
        }
        for i in squares::<V>(len) {
            for line in squares::<V>(count) {
                (0..V::WIDTH).for_each(|l| columns.prefetch(i + l + PADDING, line));
                match to_rows {
                    true => move_square::<V>(columns, rows, [i, line]),
                    false => move_square::<V>(rows, columns, [line, i]),
                }
            }
        }
    }
}
