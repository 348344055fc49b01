//! Drawing in pixels. plotters' bitmap lines are not smoothed, so all is drawn enlarged and then averaged down.

use std::f64::consts::TAU;
use std::io::{self, Write};
use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::{
    BitMapBackend, DrawingArea, FontStyle, FontTransform, IntoDrawingArea, IntoFont, Polygon, RGBColor,
};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontDesc, TextStyle, register_font};

use super::Spot;
use super::style::{Colour, Dash, Marker, Style};

const ENLARGE: usize = 3;

#[derive(Clone, Copy, Debug)]
pub struct Rect {
    pub low: Spot,
    pub high: Spot,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and reading upwards.
    Upright,
}

pub struct Canvas {
    /// Of the finished picture.
    size: [usize; 2],
    enlarged: Vec<u8>,
}

fn font(size: f64) -> FontDesc<'static> {
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| {
        assert!(register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular()).is_ok())
    });
    ("sans-serif", size * ENLARGE as f64).into_font()
}

pub fn text_width(text: &str, size: f64) -> f64 {
    font(size).box_size(text).map_or(0.0, |(width, _)| f64::from(width) / ENLARGE as f64)
}

fn enlarge([x, y]: Spot) -> (i32, i32) {
    let enlarge = |coordinate: f64| (coordinate * ENLARGE as f64).round().clamp(-1e5, 1e5) as i32;
    (enlarge(x), enlarge(y))
}

/// The corners of a regular polygon, the first one at `turn` of a full turn from straight up.
fn regular([x, y]: Spot, radius: f64, corners: usize, turn: f64) -> Vec<Spot> {
    let angle = |corner: usize| TAU * (turn + corner as f64 / corners as f64);
    (0..=corners).map(|corner| [x + radius * angle(corner).sin(), y - radius * angle(corner).cos()]).collect()
}

impl Canvas {
    pub fn new(width: f64, height: f64) -> Self {
        let size = [width as usize, height as usize];
        Self { size, enlarged: vec![255; 3 * size[0] * size[1] * ENLARGE * ENLARGE] }
    }

    /// Drawing into memory cannot fail, so the results of this area's methods are dropped.
    fn area(&mut self) -> DrawingArea<BitMapBackend<'_>, Shift> {
        let [width, height] = self.size.map(|extent| (extent * ENLARGE) as u32);
        BitMapBackend::with_buffer(&mut self.enlarged, (width, height)).into_drawing_area()
    }

    pub fn polygon(&mut self, corners: &[Spot], [r, g, b]: Colour) {
        let corners: Vec<_> = corners.iter().copied().map(enlarge).collect();
        self.area().draw(&Polygon::new(corners, RGBColor(r, g, b))).ok();
    }

    fn stroke(&mut self, from: Spot, to: Spot, style: Style) {
        let length = (to[0] - from[0]).hypot(to[1] - from[1]);
        // A polygon includes its outline, which adds one enlarged pixel to the width.
        let half = 0.5 * (style.width - 1.0 / ENLARGE as f64);
        if length > 0.0 {
            let [dx, dy] = [0, 1].map(|axis| (to[axis] - from[axis]) * half / length);
            let corners = [
                [from[0] + dy, from[1] - dx],
                [to[0] + dy, to[1] - dx],
                [to[0] - dy, to[1] + dx],
                [from[0] - dy, from[1] + dx],
            ];
            self.polygon(&corners, style.colour);
        }
        if style.width > 1.5 {
            [from, to].into_iter().for_each(|end| self.polygon(&regular(end, half, 8, 0.0), style.colour));
        }
    }

    pub fn line(&mut self, points: &[Spot], style: Style) {
        let (on, period) = match style.dash {
            _ if style.width == 0.0 => return,
            Dash::Solid => return points.windows(2).for_each(|ends| self.stroke(ends[0], ends[1], style)),
            Dash::Dashed => (9.0, 16.0),
            Dash::Dotted => (1.5, 7.0),
        };
        let mut travelled = 0.0;
        for ends in points.windows(2) {
            let length = (ends[1][0] - ends[0][0]).hypot(ends[1][1] - ends[0][1]);
            let at = |distance: f64| {
                [0, 1].map(|axis| ends[0][axis] + (ends[1][axis] - ends[0][axis]) * distance / length)
            };
            let mut start = -(travelled % period);
            while start < length {
                if start + on > 0.0 && length > 0.0 {
                    self.stroke(at(start.max(0.0)), at((start + on).min(length)), style);
                }
                start += period;
            }
            travelled += length;
        }
    }

    pub fn marker(&mut self, at: Spot, style: Style) {
        let (corners, scale, turn) = match style.marker {
            Marker::None => return,
            Marker::Dot => return self.polygon(&regular(at, style.radius, 20, 0.0), style.colour),
            Marker::Circle => (20, 1.0, 0.0),
            Marker::Square | Marker::Cross => (4, 1.25, 0.125),
            Marker::Diamond => (4, 1.25, 0.0),
            Marker::Up => (3, 1.3, 0.0),
            Marker::Down => (3, 1.3, 0.5),
        };
        let (outline, pen) =
            (regular(at, scale * style.radius, corners, turn), Style::line(style.colour, 1.7));
        if style.marker == Marker::Cross {
            (0..2).for_each(|corner| self.stroke(outline[corner], outline[corner + 2], pen));
        } else {
            self.line(&outline, pen);
        }
    }

    /// Colours each pixel of `rect` by its centre's fractions of the width and the height, from the top left.
    pub fn shade(&mut self, rect: Rect, colour: impl Fn(Spot) -> Colour) {
        let pixels = |axis: usize| {
            rect.low[axis].round() as usize..(rect.high[axis].round() as usize).min(self.size[axis])
        };
        let fraction = |axis: usize, pixel: usize| {
            (pixel as f64 + 0.5 - rect.low[axis]) / (rect.high[axis] - rect.low[axis])
        };
        for (y, x) in pixels(1).flat_map(|y| pixels(0).map(move |x| (y, x))) {
            let colour = colour([fraction(0, x), fraction(1, y)]);
            for row in y * ENLARGE..(y + 1) * ENLARGE {
                let block = &mut self.enlarged[3 * ENLARGE * (row * self.size[0] + x)..][..3 * ENLARGE];
                block.as_chunks_mut().0.fill(colour);
            }
        }
    }

    pub fn text(&mut self, text: &str, at: Spot, size: f64, align: Align) {
        let text: String = text
            .chars()
            .map(|character| if character.is_control() { ' ' } else { character })
            .take(200)
            .collect();
        let (side, turn) = match align {
            Align::Left => (HPos::Left, FontTransform::None),
            Align::Right => (HPos::Right, FontTransform::None),
            Align::Centre => (HPos::Center, FontTransform::None),
            Align::Upright => (HPos::Center, FontTransform::Rotate270),
        };
        let style = TextStyle::from(font(size).transform(turn)).pos(Pos::new(side, VPos::Center));
        self.area().draw_text(&text, &style, enlarge(at)).ok();
    }

    /// Centred text, made smaller if it is wider than `room`.
    pub fn fitted_text(&mut self, text: &str, at: Spot, size: f64, room: f64) {
        self.text(text, at, size * (room / text_width(text, size).max(1.0)).clamp(0.4, 1.0), Align::Centre);
    }

    pub fn write_png(&self, out: &mut dyn Write) -> io::Result<()> {
        let [width, height] = self.size;
        let mut pixels = Vec::with_capacity(3 * width * height);
        for rows in self.enlarged.chunks(3 * width * ENLARGE * ENLARGE) {
            let mut sums = vec![0u16; 3 * width * ENLARGE];
            for row in rows.chunks(sums.len()) {
                sums.iter_mut().zip(row).for_each(|(sum, &value)| *sum += u16::from(value));
            }
            for block in sums.chunks(3 * ENLARGE) {
                let channel = |channel: usize| {
                    block.iter().skip(channel).step_by(3).sum::<u16>() / (ENLARGE * ENLARGE) as u16
                };
                pixels.extend([0, 1, 2].map(|index| channel(index) as u8));
            }
        }
        let mut encoder = png::Encoder::new(out, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&pixels)?;
        Ok(writer.finish()?)
    }
}
