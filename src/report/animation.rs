//! A series of pictures as one GIF.

use std::io;
use std::path::PathBuf;

use image::codecs::gif::{GifEncoder, Repeat};
use image::{Delay, Frame, ImageError, Rgba, RgbaImage, imageops};

use super::plots::Plots;
use super::results::Results;
use crate::error::{Error, Result};

/// To choose the 256 colours, the encoder looks at one pixel in so many.
const SAMPLING: i32 = 10;

/// Saves every series of `results` that has two pictures or more, and returns how many.
pub fn save_all(results: &Results, prefix: &str, frames_a_second: u32, plots: &mut Plots) -> Result<usize> {
    let owners = results.setup.populations.iter().map(|entry| entry.name.as_str()).chain(["carrier"]);
    let stems =
        owners.flat_map(|owner| results.setup.slices.iter().map(move |slice| format!("{owner}/{slice}")));
    let mut count = 0;
    for stem in stems {
        let pictures = results.series(&stem, "png");
        if pictures.len() > 1 {
            let name = plots.stem(&format!("{prefix} {stem}"));
            save(&pictures, &format!("{name}.gif"), frames_a_second, plots)?;
            count += 1;
        }
    }
    Ok(count)
}

fn save(pictures: &[PathBuf], name: &str, frames_a_second: u32, plots: &Plots) -> Result<()> {
    let unreadable = |path: &PathBuf, cause: ImageError| {
        Error::input(format!("cannot read {}: {cause}. Restore it", path.display()))
    };
    // A longer title or label makes a wider picture.
    let mut size = (0, 0);
    for path in pictures {
        let (width, height) = image::image_dimensions(path).map_err(|cause| unreadable(path, cause))?;
        size = (size.0.max(width), size.1.max(height));
    }
    let mut fault = None;
    let written = plots.folder.write(name, &mut |file| {
        let mut encoder = GifEncoder::new_with_speed(file, SAMPLING);
        encoder.set_repeat(Repeat::Infinite).map_err(io::Error::other)?;
        pictures.iter().try_for_each(|path| {
            let picture = image::open(path)
                .map_err(|cause| io::Error::other(fault.insert(unreadable(path, cause)).clone()))?;
            let mut canvas = RgbaImage::from_pixel(size.0, size.1, Rgba([255; 4]));
            imageops::replace(&mut canvas, &picture.into_rgba8(), 0, 0);
            let delay = Delay::from_numer_denom_ms(1000, frames_a_second);
            encoder.encode_frame(Frame::from_parts(canvas, 0, 0, delay)).map_err(io::Error::other)
        })
    });
    fault.map_or(written, Err)
}
