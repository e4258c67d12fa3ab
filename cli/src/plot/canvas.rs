//! The two file formats, and the look that all pictures share.

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use plotters::coord::Shift;

use plotters::prelude::*;
use plotters::style::register_font;

use super::axis::Axis;
use crate::failure::BadInput;
use crate::output::write_file;

const SIZE: (u32, u32) = (960, 600);
pub(super) const FONT: &str = "sans-serif";
pub(super) const GRID: RGBColor = RGBColor(225, 225, 225);
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub(super) const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

pub(super) type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

/// Something that draws itself in either format.
pub trait Picture {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B>;
}

/// The argument of `--plot`: a path that ends in `.svg` or `.png`.
#[derive(Clone, Debug)]
pub struct PlotFile {
    path: PathBuf,
    is_svg: bool,
}

impl PlotFile {
    pub fn new(path: PathBuf) -> Result<Self, String> {
        let extension = path.extension().map(|text| text.to_string_lossy().to_lowercase());
        match extension.as_deref() {
            Some(format @ ("svg" | "png")) => Ok(Self { is_svg: format == "svg", path }),
            _ => Err("the name of a plot must end in .svg or .png".into()),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn save(&self, picture: &impl Picture) -> Result<(), BadInput> {
        // The font is built in, since a machine may have none.
        register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| BadInput("the built-in font cannot be read".into()))?;
        if self.is_svg {
            let mut svg = String::new();
            paint(SVGBackend::with_string(&mut svg, SIZE), picture)?;
            return write_file(&self.path, |file| file.write_all(svg.as_bytes()));
        }
        let mut pixels = vec![0; 3 * (SIZE.0 * SIZE.1) as usize];
        paint(BitMapBackend::with_buffer(&mut pixels, SIZE), picture)?;
        write_file(&self.path, |file| {
            let mut encoder = png::Encoder::new(file, SIZE.0, SIZE.1);
            encoder.set_color(png::ColorType::Rgb);
            let mut writer = encoder.write_header()?;
            writer.write_image_data(&pixels)?;
            Ok(writer.finish()?)
        })
    }
}

fn paint<B: DrawingBackend>(backend: B, picture: &impl Picture) -> Result<(), BadInput> {
    let area = backend.into_drawing_area();
    let drawn = area.fill(&WHITE).and_then(|()| picture.draw(&area)).and_then(|()| area.present());
    drawn.map_err(|cause| BadInput(format!("cannot draw the plot: {cause}")))
}

/// A chart with a title, and room for the labels of two axes.
pub(super) fn framed<'a, B: DrawingBackend>(
    area: &'a DrawingArea<B, Shift>,
    title: &str,
) -> ChartBuilder<'a, 'static, B> {
    let mut chart = ChartBuilder::on(area);
    chart.caption(printable(title), (FONT, 22)).margin(20).margin_right(32);
    chart.x_label_area_size(48).y_label_area_size(84);
    chart
}

/// Draws the grid and the labels of two linear axes.
pub(super) fn labelled<B: DrawingBackend>(
    chart: &mut ChartContext<'_, B, Cartesian2d<Axis, Axis>>,
    across: &str,
    up: &str,
) -> Drawn<B> {
    let (width, height) = chart.plotting_area().dim_in_pixel();
    chart
        .configure_mesh()
        .x_desc(across)
        .y_desc(up)
        .x_labels((width as usize / 85).max(3))
        .y_labels((height as usize / 45).max(3))
        .x_label_formatter(&tick)
        .y_label_formatter(&tick)
        .label_style((FONT, 16))
        .bold_line_style(GRID)
        .max_light_lines(0)
        .draw()
}

/// Plotters escapes markup, but passes on the control characters that XML forbids.
fn printable(text: &str) -> String {
    const MOST_CHARACTERS: usize = 76;
    let allowed = |c: char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
    let shown = text.chars().take(MOST_CHARACTERS).map(|c| if allowed(c) { c } else { '\u{fffd}' });
    shown.chain(text.chars().nth(MOST_CHARACTERS).map(|_| '…')).collect()
}

/// A range with a margin round these values, and never an empty one.
pub(super) fn padded(values: impl Iterator<Item = f64>, least_width: f64) -> Range<f64> {
    let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
    let finite = values.filter(|value| value.is_finite()).map(|value| value.clamp(-1e300, 1e300));
    let (low, high) = finite.fold((f64::INFINITY, f64::NEG_INFINITY), widen);
    let (low, high) = if low <= high { (low, high) } else { (0.0, 0.0) };
    let width = (high - low).max(least_width).max(1e-9 * low.abs());
    let (middle, half) = (0.5 * (low + high), if width > 1e-300 { 0.55 * width } else { 1.0 });
    middle - half..middle + half
}

/// The label of a tick. Ticks are round numbers, so it shows all the digits that are not rounding.
pub(super) fn tick(value: &f64) -> String {
    crate::output::decimal(*value, 13)
}
