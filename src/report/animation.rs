//! A series of pictures as one GIF.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use super::plots::Plots;
use super::results::Results;
use crate::error::{Error, Result};

/// To choose the 256 colours, the encoder looks at one pixel in so many.
const SAMPLING: i32 = 10;
/// It bounds the memory that a damaged picture can ask for.
const MOST_PIXELS: u64 = 1 << 27;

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
    let unreadable = |path: &Path, cause: io::Error| {
        Error::input(format!("cannot read {}: {cause}. Restore it", path.display()))
    };
    // A longer title or label makes a wider picture.
    let mut size = [0; 2];
    for path in pictures {
        let own =
            open(path).and_then(|picture| frame_size(&picture)).map_err(|cause| unreadable(path, cause))?;
        size = [size[0].max(own[0]), size[1].max(own[1])];
    }
    let [width, height] = size;
    let mut fault = None;
    let written = plots.folder.write(name, &mut |file| {
        let mut encoder = gif::Encoder::new(file, width, height, &[]).map_err(io::Error::other)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(io::Error::other)?;
        for path in pictures {
            let mut pixels = on_white(path, size.map(usize::from))
                .map_err(|cause| io::Error::other(fault.insert(unreadable(path, cause)).clone()))?;
            let mut frame = gif::Frame::from_rgba_speed(width, height, pixels.as_flattened_mut(), SAMPLING);
            // A GIF counts in hundredths of a second.
            frame.delay = (100 / frames_a_second) as u16;
            frame.dispose = gif::DisposalMethod::Background;
            encoder.write_frame(&frame).map_err(io::Error::other)?;
        }
        encoder.into_inner().map(drop).map_err(io::Error::other)
    });
    fault.map_or(written, Err)
}

type PngReader = png::Reader<BufReader<File>>;

/// Opens a PNG, to be read with 8 bits for each channel and an alpha channel.
fn open(path: &Path) -> io::Result<PngReader> {
    let mut decoder = png::Decoder::new(BufReader::new(File::open(path)?));
    decoder.set_transformations(png::Transformations::normalize_to_color8() | png::Transformations::ALPHA);
    Ok(decoder.read_info()?)
}

/// The width and height, if a GIF can have them.
fn frame_size(picture: &PngReader) -> io::Result<[u16; 2]> {
    let (width, height) = picture.info().size();
    match (u16::try_from(width), u16::try_from(height)) {
        (Ok(narrow), Ok(short)) if u64::from(width) * u64::from(height) <= MOST_PIXELS => Ok([narrow, short]),
        _ => Err(io::Error::other(format!("{width} × {height} pixels are too many for an animation"))),
    }
}

/// The pixels of a white frame, with the picture at `path` in its top left corner.
fn on_white(path: &Path, [width, height]: [usize; 2]) -> io::Result<Vec<[u8; 4]>> {
    let mut picture = open(path)?;
    let mut bytes = vec![0; picture.output_buffer_size().unwrap_or_default()];
    let read = picture.next_frame(&mut bytes)?;
    let mut pixels = vec![[255; 4]; width * height];
    for (row, line) in pixels.chunks_mut(width).zip(bytes.chunks(read.line_size)) {
        for (pixel, channels) in row.iter_mut().zip(line.chunks(read.color_type.samples())) {
            *pixel = match *channels {
                [red, green, blue, alpha] => [red, green, blue, alpha],
                _ => [channels[0], channels[0], channels[0], channels[channels.len() - 1]],
            };
        }
    }
    Ok(pixels)
}
