//! Colours, lines and markers.

pub type Colour = [u8; 3];

pub mod colours {
    use super::Colour;

    pub const BLACK: Colour = [0, 0, 0];
    pub const GREY: Colour = [150, 150, 150];
    pub const PALE: Colour = [228, 228, 228];
    pub const WHITE: Colour = [255, 255, 255];
    pub const RED: Colour = [214, 39, 40];
    pub const GREEN: Colour = [20, 150, 60];
    pub const BLUE: Colour = [25, 70, 200];
    pub const LIGHT_BLUE: Colour = [60, 180, 230];
    pub const MAGENTA: Colour = [205, 40, 190];
    pub const ORANGE: Colour = [235, 145, 0];
    pub const BROWN: Colour = [140, 86, 75];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dash {
    Solid,
    Dashed,
    Dotted,
}

impl Dash {
    /// The lengths of a dash and of a gap, in pixels.
    pub(super) fn pattern(self) -> Option<[f64; 2]> {
        match self {
            Self::Solid => None,
            Self::Dashed => Some([9.0, 7.0]),
            Self::Dotted => Some([1.5, 5.5]),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Marker {
    None,
    Dot,
    Circle,
    Cross,
    Square,
    Up,
    Down,
    Diamond,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub colour: Colour,
    /// Of the line, in pixels; 0 draws none.
    pub width: f64,
    pub dash: Dash,
    pub marker: Marker,
    /// Of the marker, in pixels.
    pub radius: f64,
}

impl Style {
    pub const fn line(colour: Colour, width: f64) -> Self {
        Self { colour, width, dash: Dash::Solid, marker: Marker::None, radius: 0.0 }
    }

    pub const fn points(colour: Colour, marker: Marker, radius: f64) -> Self {
        Self { marker, radius, ..Self::line(colour, 0.0) }
    }

    /// A line with markers, for a series of data.
    pub const fn series(colour: Colour, marker: Marker) -> Self {
        Self { width: 2.0, ..Self::points(colour, marker, 6.0) }
    }

    pub const fn dashed(self, dash: Dash) -> Self {
        Self { dash, ..self }
    }

    /// The style of the series with this index. Each differs from its neighbours in colour and in marker.
    pub fn nth(index: usize) -> Self {
        use colours::*;
        let colour = [BLUE, RED, GREEN, BLACK, ORANGE, MAGENTA, LIGHT_BLUE, BROWN][index % 8];
        let marker =
            [Marker::Circle, Marker::Square, Marker::Cross, Marker::Up, Marker::Diamond, Marker::Down]
                [index % 6];
        Self::series(colour, marker).dashed([Dash::Solid, Dash::Dashed, Dash::Dotted][index / 8 % 3])
    }
}
