//! VTK's XML formats: image data for cells, polygonal data for points, and ParaView's list of a series.
//! The values follow the XML in binary, each array after its length in 64 bits.

use std::io::{self, Write};

use super::contents::{Arrays, Places};
use crate::grid::AXES;
use crate::physics::Field;
use crate::text::{exact, join};

/// Arrays that VTK takes as one: their role, their name and their members. The order of the covariance is that of
/// VTK's symmetric tensors, and not that of [`Field::all`]. A domain of fewer axes has zeros for the rest.
const GROUPS: [(&str, &str, &[&str]); 2] = [
    ("Vectors", "velocity", &["u", "v", "w"]),
    ("Tensors", "covariance", &["sxx", "syy", "szz", "sxy", "syz", "sxz"]),
];

/// One of the file's arrays.
struct VtkArray {
    /// What VTK is to use it for by default.
    role: &'static str,
    name: &'static str,
    components: Vec<&'static str>,
}

/// `names` as scalars, but for the groups that have all the members that `dims` axes allow.
fn blocks(names: &[&'static str], dims: usize) -> Vec<VtkArray> {
    let exists = |name: &str| Field::all(dims).any(|field| field.name() == name);
    let whole =
        GROUPS.map(|group| group.2.iter().all(|name| names.contains(name) || !exists(name)).then_some(group));
    let block = |&name: &&'static str| match whole.iter().flatten().find(|group| group.2.contains(&name)) {
        Some(&(role, group, members)) => {
            (name == members[0]).then(|| VtkArray { role, name: group, components: members.to_vec() })
        }
        None => Some(VtkArray { role: "Scalars", name, components: vec![name] }),
    };
    names.iter().filter_map(block).collect()
}

pub fn write(file: &mut impl Write, arrays: &mut Arrays) -> io::Result<()> {
    let Arrays { places, time, values } = arrays;
    let names = values.names.clone();
    let count = values.length;
    // Where the next array will start, among the binary values.
    let mut offset = 0;
    let mut element = |kind: &str, name: &str, components: &[&str], bytes: usize| {
        let labels =
            components.iter().enumerate().map(|(index, name)| format!(r#" ComponentName{index}="{name}""#));
        let width = components.len();
        let labels = if width > 1 { labels.collect() } else { String::new() };
        let at = offset;
        offset += 8 + bytes;
        format!(
            r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{width}"{labels} format="appended" offset="{at}"/>"#
        )
    };
    let mut blocks = match *places {
        Places::Cells(grid) => blocks(&names, grid.dims),
        Places::Points(dims) => blocks(&names[dims..], dims),
    };
    let real = format!("Float{}", 8 * values.precision.bytes());
    let size = |block: &VtkArray| block.components.len() * count * values.precision.bytes();
    let data =
        join(blocks.iter().map(|block| element(&real, block.name, &block.components, size(block))), "\n");
    let role = |role| Some(format!(r#" {role}="{}""#, blocks.iter().find(|block| block.role == role)?.name));
    let roles: String = ["Scalars", "Vectors", "Tensors"].into_iter().filter_map(role).collect();
    let (kind, attributes, piece) = match *places {
        Places::Cells(grid) => {
            let extent = join(
                (0..3).map(|axis| format!("0 {}", if axis < grid.dims { grid.cells[axis] } else { 0 })),
                " ",
            );
            let [origin, spacing] = [grid.origin, [0, 1, 2].map(|axis| grid.spacing(axis))]
                .map(|list| join(list.map(exact), " "));
            let attributes = format!(r#" WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}""#);
            (
                "ImageData",
                attributes,
                format!("<Piece Extent=\"{extent}\">\n<CellData{roles}>\n{data}\n</CellData>"),
            )
        }
        Places::Points(_) => {
            let block = VtkArray { role: "", name: "position", components: AXES.to_vec() };
            let points = element(&real, block.name, &block.components, size(&block));
            blocks.push(block);
            // One cell holds all the points, since ParaView draws only cells.
            let cell = element("UInt32", "connectivity", &[""], 4 * count)
                + "\n"
                + &element("Int64", "offsets", &[""], 8);
            (
                "PolyData",
                String::new(),
                format!(
                    "<Piece NumberOfPoints=\"{count}\" NumberOfVerts=\"1\">\n<PointData{roles}>\n{data}\n</PointData>\n\
                 <Points>\n{points}\n</Points>\n<Verts>\n{cell}\n</Verts>"
                ),
            )
        }
    };
    let time = format!(
        r#"<DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{}</DataArray>"#,
        exact(*time)
    );
    write!(
        file,
        "{}\n<{kind}{attributes}>\n<FieldData>\n{time}\n</FieldData>\n{piece}\n</Piece>\n</{kind}>\n<AppendedData encoding=\"raw\">\n_",
        opening(kind)
    )?;
    for block in &blocks {
        let indices: Vec<_> =
            block.components.iter().map(|name| names.iter().position(|other| other == name)).collect();
        file.write_all(&((indices.len() * values.array_bytes()) as u64).to_le_bytes())?;
        values.read(&indices, 1, &mut |run| file.write_all(run.bytes()))?;
    }
    if let Places::Points(_) = places {
        file.write_all(&(4 * count as u64).to_le_bytes())?;
        (0..count as u32).try_for_each(|point| file.write_all(&point.to_le_bytes()))?;
        file.write_all(&[8, count as u64].map(u64::to_le_bytes).concat())?;
    }
    writeln!(file, "\n</AppendedData>\n</VTKFile>")
}

fn opening(kind: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">"
    )
}

/// What follows the last entry of a list.
pub const SERIES_ENDING: &str = "</Collection>\n</VTKFile>\n";

/// The line of a list for the file `name`.
pub fn series_entry(time: f64, name: &str) -> String {
    format!("<DataSet timestep=\"{}\" file=\"{name}\"/>\n", exact(time))
}

/// Lists files with their times.
pub fn write_series(file: &mut dyn Write, entries: &[(f64, String)]) -> io::Result<()> {
    let lines: String = entries.iter().map(|(time, name)| series_entry(*time, name)).collect();
    write!(file, "{}\n<Collection>\n{lines}{SERIES_ENDING}", opening("Collection"))
}
