//! Pixels, lines and text. The one font is embedded, so pictures are the same on every machine.

use std::io::{self, Write};
use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont};

pub const INK: [u8; 3] = [20, 20, 20];

static FONT: LazyLock<FontRef> = LazyLock::new(|| {
    FontRef::try_from_slice(include_bytes!("../../../assets/DejaVuSans-subset.ttf"))
        .expect("the embedded font is valid")
});

/// How a text lies about its anchor. It is always centred across its line.
#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and reading upwards.
    Upwards,
}

pub struct Canvas {
    width: u32,
    height: u32,
    /// Red, green and blue, row by row from the top.
    pixels: Vec<[u8; 3]>,
}

/// The glyphs of `text` along a baseline from the origin, and its width.
fn lay_out(text: &str, size: f64) -> (Vec<Glyph>, f32) {
    let font = FONT.as_scaled(size as f32);
    let mut pen = 0.0;
    let mut previous = None;
    let place = |character: char| {
        let mut glyph = font.scaled_glyph(character);
        pen += previous.replace(glyph.id).map_or(0.0, |previous| font.kern(previous, glyph.id));
        glyph.position.x = pen;
        pen += font.h_advance(glyph.id);
        glyph
    };
    (text.chars().map(place).collect(), pen)
}

pub fn text_width(text: &str, size: f64) -> f64 {
    lay_out(text, size).1.into()
}

/// The width of the widest of `texts`, or 0 if there are none.
pub fn widest_text<'a>(texts: impl Iterator<Item = &'a String>, size: f64) -> f64 {
    texts.map(|text| text_width(text, size)).fold(0.0, f64::max)
}

impl Canvas {
    pub fn new(width: f64, height: f64) -> Self {
        let (width, height) = (width as u32, height as u32);
        Self { width, height, pixels: vec![[255; 3]; width as usize * height as usize] }
    }

    pub fn write_png(&self, file: &mut dyn Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(file, self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Balanced);
        encoder.set_filter(png::Filter::Up);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }

    /// Mixes `colour` into a pixel. Pixels off the canvas are ignored.
    #[inline]
    pub fn blend(&mut self, x: i64, y: i64, colour: [u8; 3], cover: f64) {
        if (0..self.width.into()).contains(&x) && (0..self.height.into()).contains(&y) {
            let pixel = &mut self.pixels[y as usize * self.width as usize + x as usize];
            let mix = |c: usize| {
                f64::from(pixel[c]) + (f64::from(colour[c]) - f64::from(pixel[c])) * cover.clamp(0.0, 1.0)
            };
            *pixel = if cover >= 1.0 { colour } else { std::array::from_fn(|c| mix(c).round() as u8) };
        }
    }

    /// A smooth line with round ends.
    pub fn line(&mut self, from: [f64; 2], to: [f64; 2], width: f64, colour: [u8; 3]) {
        let (dx, dy) = (to[0] - from[0], to[1] - from[1]);
        let pixels = |axis: usize| {
            (from[axis].min(to[axis]) - width) as i64 - 1..=(from[axis].max(to[axis]) + width) as i64
        };
        for y in pixels(1) {
            for x in pixels(0) {
                let (px, py) = (x as f64 + 0.5 - from[0], y as f64 + 0.5 - from[1]);
                let along = ((px * dx + py * dy) / (dx * dx + dy * dy).max(1e-9)).clamp(0.0, 1.0);
                self.blend(x, y, colour, 0.5 * width + 0.5 - (px - along * dx).hypot(py - along * dy));
            }
        }
    }

    pub fn text(&mut self, text: &str, anchor: [f64; 2], size: f64, align: Align) {
        let (glyphs, width) = lay_out(text, size);
        let start = match align {
            Align::Left => 0.0,
            Align::Centre | Align::Upwards => -0.5 * width,
            Align::Right => -width,
        };
        // Digits are about 0.63 of the size tall.
        let baseline = (0.315 * size).round() as i64;
        let [x, y] = anchor.map(|at| at.round() as i64);
        for outline in glyphs.into_iter().filter_map(|glyph| FONT.outline_glyph(glyph)) {
            let corner = outline.px_bounds().min;
            outline.draw(|i, j, cover| {
                let (along, down) = (
                    (start.round() + corner.x) as i64 + i64::from(i),
                    baseline + corner.y as i64 + i64::from(j),
                );
                let (x, y) =
                    if align == Align::Upwards { (x + down, y - along) } else { (x + along, y + down) };
                self.blend(x, y, INK, cover.into());
            });
        }
    }
}
