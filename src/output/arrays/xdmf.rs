//! The XDMF file by which ParaView and VisIt read an HDF5 file.

use super::contents::{Arrays, Places};
use crate::text::{exact, join};

/// The array of an HDF5 file of particles that has x, y and z in each row.
pub const POSITION: &str = "position";

/// The XDMF text for `arrays` as they are in `file`, which lies beside it. XDMF lists the slowest axis first.
pub fn text(arrays: &Arrays, file: &str) -> String {
    let Arrays { places, time, values } = arrays;
    let item = |shape: &str, name: &str| {
        let size = values.precision.bytes();
        format!(
            r#"<DataItem Dimensions="{shape}" NumberType="Float" Precision="{size}" Format="HDF">{file}:/{name}</DataItem>"#
        )
    };
    let (mesh, centre, shape, names) = match *places {
        Places::Cells(grid) => {
            let counts = |more: usize| join(grid.cells.iter().rev().map(|cells| cells + more), " ");
            let thinnest = (0..grid.dims).map(|axis| grid.spacing(axis)).fold(f64::INFINITY, f64::min);
            let spacing = [0, 1, 2].map(|axis| if axis < grid.dims { grid.spacing(axis) } else { thinnest });
            let [origin, spacing] = [grid.origin, spacing].map(|list| {
                let numbers = join(list.into_iter().rev().map(exact), " ");
                format!(r#"<DataItem Dimensions="3" NumberType="Float" Precision="8" Format="XML">{numbers}</DataItem>"#)
            });
            let mesh = format!(
                "<Topology TopologyType=\"3DCoRectMesh\" Dimensions=\"{}\"/>\n\
                 <Geometry GeometryType=\"ORIGIN_DXDYDZ\">\n{origin}\n{spacing}\n</Geometry>",
                counts(1)
            );
            (mesh, "Cell", counts(0), &values.names[..])
        }
        Places::Points(dims) => {
            let count = values.length.to_string();
            // VTK's Xdmf3 reader finds no points in separate arrays of coordinates.
            let coordinates = item(&format!("{count} 3"), POSITION);
            let mesh = format!(
                "<Topology TopologyType=\"Polyvertex\" NumberOfElements=\"{count}\" NodesPerElement=\"1\"/>\n\
                 <Geometry GeometryType=\"XYZ\">\n{coordinates}\n</Geometry>"
            );
            (mesh, "Node", count, &values.names[dims..])
        }
    };
    let attribute = |name: &&str| {
        format!(
            "<Attribute Name=\"{name}\" AttributeType=\"Scalar\" Center=\"{centre}\">\n{}\n</Attribute>\n",
            item(&shape, name)
        )
    };
    format!(
        "<?xml version=\"1.0\"?>\n<Xdmf Version=\"2.0\">\n<Domain>\n<Grid Name=\"motes\" GridType=\"Uniform\">\n\
         <Time Value=\"{}\"/>\n{mesh}\n{}</Grid>\n</Domain>\n</Xdmf>\n",
        exact(*time),
        names.iter().map(attribute).collect::<String>()
    )
}
