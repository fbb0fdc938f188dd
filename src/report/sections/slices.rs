//! Each series of slices: all populations side by side on one scale, under a time slider.

use base64::Engine;
use maud::{Markup, html};

use super::words;
use crate::error::{Error, Result};
use crate::output::{Curve, LinePlot, Pen, Scale, Style, value_range, widened};
use crate::report::chart;
use crate::report::members::{Group, Member};
use crate::report::plots::Plots;
use crate::report::records::SliceFrame;
use crate::report::results::Results;
use crate::stats::{Axis, central_range};
use crate::text::{self, number};

/// The bytes of frames that a page draws from. It comes to about a sixth of that.
const BUDGET: u64 = 100 << 20;
/// The fraction of all values that may lie past each end of a colour scale. A few δ-shocks would leave the rest dark.
const TAIL: f64 = 2e-3;

/// One population's frames, in order of time.
struct Panel<'a> {
    member: &'a Member<'a>,
    pen: Pen,
    frames: Vec<SliceFrame>,
}

/// Panels that show the same thing, by group.
type GroupedPanels<'a> = Vec<(&'a Group<'a>, Vec<Panel<'a>>)>;

pub fn section(folders: &[Results], groups: &[Group], plots: &mut Plots) -> Result<Markup> {
    let stems = words::distinct(folders.iter().flat_map(|results| results.setup.slices.iter().cloned()));
    let files = |member: &Member, stem: &str| {
        member.results.series(&SliceFrame::stem(&member.entry.name, stem), SliceFrame::EXTENSION)
    };
    let members = || groups.iter().flat_map(|group| &group.members);
    let every_file = members().flat_map(|(member, _)| stems.iter().flat_map(|stem| files(member, stem)));
    let bytes: u64 = every_file.filter_map(|file| Some(file.metadata().ok()?.len())).sum();
    let stride = bytes.div_ceil(BUDGET).max(1) as usize;

    // Two folders may give one stem to different things.
    let mut all: Vec<(_, GroupedPanels)> = Vec::new();
    for (stem, group) in stems.iter().flat_map(|stem| groups.iter().map(move |group| (stem, group))) {
        for (member, pen) in &group.members {
            let files = files(member, stem);
            let chosen = files.iter().rev().step_by(stride).rev();
            let mut frames =
                chosen.filter_map(|file| SliceFrame::read(file).transpose()).collect::<Result<Vec<_>>>()?;
            let kind =
                |frame: &SliceFrame| (stem, frame.label.clone(), frame.section.axes.len(), frame.style.log);
            let Some(key) = frames.last().map(kind) else { continue };
            frames.retain(|frame| kind(frame) == key);
            let place = all.iter().position(|(other, _)| *other == key).unwrap_or(all.len());
            all.extend((place == all.len()).then(|| (key, Vec::new())));
            let series = &mut all[place].1;
            series.extend(
                series
                    .last()
                    .is_none_or(|(last, _)| !std::ptr::eq(*last, group))
                    .then(|| (group, Vec::new())),
            );
            if let Some((_, panels)) = series.last_mut() {
                panels.push(Panel { member, pen: *pen, frames });
            }
        }
    }
    Ok(html! { @for ((stem, ..), series) in &all { (show(stem, series, plots)?) } })
}

fn show(stem: &str, series: &GroupedPanels, plots: &mut Plots) -> Result<Markup> {
    let frames = || series.iter().flat_map(|(_, panels)| panels).flat_map(|panel| &panel.frames);
    let Some(SliceFrame { label, style, section, .. }) = series[0].1[0].frames.last() else {
        return Ok(html! {});
    };
    let is_map = section.axes.len() == 2;
    let mut values = Vec::from_iter(frames().flat_map(|frame| frame.section.values.iter().copied()));
    let extremes = central_range(&mut values, [0.0; 2]).unwrap_or_default();
    let central = central_range(&mut values, [TAIL; 2])
        .filter(|[low, high]| is_map && high - low > 1e-3 * (extremes[1] - extremes[0]));
    let scale = Scale {
        range: style.range.unwrap_or(value_range(central.unwrap_or(extremes).iter(), style)),
        log: style.log,
    };
    let times = times_of(frames());
    let extent = |axis: &Axis| {
        format!("{} from {} to {}", axis.label, number(axis.range[0], 4), number(axis.range[1], 4))
    };
    Ok(html! {
        div.series {
            h3 { (label) " " span.file { (stem) } }
            div.controls {
                @if times.len() > 1 {
                    button type="button" { "Play" }
                    input type="range" aria-label="Time" min="0" max=(times.len() - 1) value=(times.len() - 1)
                        autocomplete="off" data-times=(text::join(&times, " "));
                }
                output { "t = " (number(times[times.len() - 1], 6)) }
                @if is_map { (colour_bar(&scale, style, extremes)) }
            }
            @if is_map {
                p { "Across, " (extent(&section.axes[0])) "; upwards, " (extent(&section.axes[1])) "." }
                @for (group, panels) in series {
                    @if !group.title.is_empty() { h4 { (group.title) } }
                    div.maps { @for panel in panels { (maps(panel, &scale, style)?) } }
                }
            } @else {
                div.charts { @for (group, panels) in series { (profiles(group, panels, stem, &scale, plots)?) } }
            }
        }
    })
}

fn times_of<'a>(frames: impl Iterator<Item = &'a SliceFrame>) -> Vec<f64> {
    let mut times = Vec::from_iter(frames.map(|frame| frame.time));
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}

fn maps(panel: &Panel, scale: &Scale, style: &Style) -> Result<Markup> {
    let entry = panel.member.entry;
    Ok(html! {
        figure.panel {
            @for (index, frame) in panel.frames.iter().enumerate() {
                @let [across, up] = [0, 1].map(|axis| &frame.section.axes[axis]);
                @let place = text::join([&format!("t = {}", number(frame.time, 6)), &frame.section.place].into_iter().filter(|part| !part.is_empty()), ", ");
                div.frame data-time=(frame.time) hidden[index + 1 < panel.frames.len()] {
                    img src=(data_url(frame, scale, style)?) alt={(frame.label) " of " (panel.member.label) ", " (place)}
                        style={"aspect-ratio: " (number(across.aspect(up), 4))};
                    b { (panel.member.label) } " " span.file { (place) }
                }
            }
            figcaption { (entry.model) ", " (entry.inertia) }
        }
    })
}

/// A PNG with a pixel for each cell.
fn data_url(frame: &SliceFrame, scale: &Scale, style: &Style) -> Result<String> {
    let section = &frame.section;
    let mut bytes = Vec::new();
    let level = |value: &f64| (255.0 * scale.fraction(*value)).round() as u8;
    let pixels = Vec::from_iter(section.values.rchunks(section.axes[0].cells).flatten().map(level));
    let mut encoder =
        png::Encoder::new(&mut bytes, section.axes[0].cells as u32, section.axes[1].cells as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(Vec::from_iter(
        (0..=255).flat_map(|level| style.colour_map.colour(f64::from(level) / 255.0)),
    ));
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels));
    written.map_err(|cause| Error::run(format!("cannot draw a slice: {cause}")))?;
    Ok(format!("data:image/png;base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes)))
}

/// The colour bar. An end is pointed where some values lie past it.
fn colour_bar(scale: &Scale, style: &Style, extremes: [f64; 2]) -> Markup {
    let colour = |fraction: f64| format!("rgb({})", text::join(style.colour_map.colour(fraction), ","));
    html! {
        svg.bar role="img" aria-label="Colour scale" viewBox="-30 0 380 34" width="380" height="34" font-size="12" {
            @for step in 0..80 { rect x=(4 * step) width="4.5" height="14" fill=(colour((f64::from(step) + 0.5) / 80.0)) {} }
            @if extremes[0] < scale.range[0] { path d="M0 0v14l-12-7z" fill=(colour(0.0)) {} }
            @if extremes[1] > scale.range[1] { path d="M320 0v14l12-7z" fill=(colour(1.0)) {} }
            @for (fraction, label) in scale.ticks(5.0) {
                path d={"M" (number(320.0 * fraction, 4)) " 14v4"} stroke="#333" {}
                text x=(number(320.0 * fraction, 4)) y="31" text-anchor="middle" { (label) }
            }
        }
    }
}

/// A chart for each time. The last is saved.
fn profiles(group: &Group, panels: &[Panel], stem: &str, scale: &Scale, plots: &mut Plots) -> Result<Markup> {
    let last = &panels[0].frames[panels[0].frames.len() - 1];
    let range =
        if scale.log || last.style.range.is_some() { scale.range } else { widened(scale.range, 0.04) };
    let chart = |time: f64| {
        let curve = |panel: &Panel| {
            let section = &panel.frames.iter().find(|frame| frame.time == time)?.section;
            let points =
                section.values.iter().enumerate().map(|(cell, value)| [section.axes[0].centre(cell), *value]);
            Some(Curve { label: panel.member.label.clone(), pen: panel.pen, points: points.collect() })
        };
        let title = group.caption(&format!("Profile {stem}"));
        let chart = LinePlot::new(
            &title,
            [&last.section.axes[0].label, &last.label],
            panels.iter().filter_map(curve).collect(),
        );
        LinePlot { logs: [false, scale.log], range: Some(range), ..chart }
    };
    let times = times_of(panels.iter().flat_map(|panel| &panel.frames));
    let end = times[times.len() - 1];
    Ok(html! {
        figure.panel {
            @for &time in &times { div.frame data-time=(time) hidden[time < end] { (chart::svg(&chart(time))) } }
            figcaption.file { (plots.save(&chart(end))?) ", at t = " (number(end, 6)) }
        }
    })
}
