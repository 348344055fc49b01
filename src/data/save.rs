//! Writes fields for NumPy, pandas and VTK, and linear systems in Matrix Market form.

use std::io::{self, Write};
use std::path::Path;

use npyz::{Order, WriteOptions, WriterBuilder};

use crate::files::write_atomically;
use crate::problem::{Axis, Grid};
use crate::{Error, Result};

type Writer = fn(&mut dyn Write, &[&[f64]], &[f64]) -> io::Result<()>;

const FORMATS: [(&str, Writer); 3] = [("npy", write_npy), ("csv", write_csv), ("vtr", write_vtr)];

fn writer_for(path: &Path) -> Result<Writer> {
    let named =
        |(name, _): &&(&str, Writer)| path.extension().is_some_and(|end| end.eq_ignore_ascii_case(name));
    FORMATS.iter().find(named).map(|&(_, writer)| writer).ok_or_else(|| {
        let reason =
            format!("cannot tell the format of {}: end it in .npy, .csv or .vtr (VTK)", path.display());
        Error::invalid("save", reason)
    })
}

/// Refuses a path that [`save_field`] has no format for, or that names a folder.
pub fn check_save_path(path: &Path) -> Result<()> {
    if path.is_dir() {
        return Err(Error::invalid(
            "save",
            format!("{} is a folder; name a file, such as u.npy", path.display()),
        ));
    }
    writer_for(path).map(drop)
}

/// Saves `u`, given at all nodes with x fastest, in the format of the path's extension.
pub fn save_field(path: &Path, grid: &Grid, u: &[f64]) -> Result<()> {
    assert_eq!(u.len(), grid.node_count(), "a field has a value at every node");
    let (writer, axes) = (writer_for(path)?, grid.axes().iter().map(Axis::nodes).collect::<Vec<_>>());
    write_atomically(path, |out| writer(out, &axes, u))
}

fn write_npy(out: &mut dyn Write, axes: &[&[f64]], u: &[f64]) -> io::Result<()> {
    let shape: Vec<u64> = axes.iter().map(|nodes| nodes.len() as u64).collect();
    let options = WriteOptions::<f64>::new().default_dtype().order(Order::Fortran).shape(&shape);
    let mut array = options.writer(io::BufWriter::with_capacity(1 << 16, out)).begin_nd()?;
    array.extend(u.iter().copied())?;
    array.finish()
}

/// A row per node. Every number has the digits that read back to the same double.
fn write_csv(out: &mut dyn Write, axes: &[&[f64]], u: &[f64]) -> io::Result<()> {
    let cells: Vec<Vec<String>> =
        axes.iter().map(|nodes| nodes.iter().map(|x| format!("{x:?},")).collect()).collect();
    writeln!(out, "{},u", ["x", "y", "z"][..axes.len()].join(","))?;
    for (row, values) in u.chunks_exact(axes[0].len()).enumerate() {
        let (y, z) = (&cells[1][row % axes[1].len()], cells.get(2).map_or("", |z| &z[row / axes[1].len()]));
        cells[0].iter().zip(values).try_for_each(|(x, u)| writeln!(out, "{x}{y}{z}{u:?}"))?;
    }
    Ok(())
}

/// VTK's XML rectilinear grid. The arrays follow the markup as raw bytes, each after its length.
fn write_vtr(out: &mut dyn Write, axes: &[&[f64]], u: &[f64]) -> io::Result<()> {
    let arrays = [("u", u), ("x", axes[0]), ("y", axes[1]), ("z", axes.get(2).copied().unwrap_or(&[0.0]))];
    let mut end = 0;
    let [u, x, y, z] = arrays.map(|(name, values)| {
        let offset = end;
        end += size_of::<u64>() + size_of_val(values);
        format!(r#"<DataArray type="Float64" Name="{name}" format="appended" offset="{offset}"/>"#)
    });
    let extent = [1, 2, 3].map(|axis| format!("0 {}", arrays[axis].1.len() - 1)).join(" ");
    let order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    write!(
        out,
        r#"<?xml version="1.0"?>
<VTKFile type="RectilinearGrid" version="1.0" byte_order="{order}" header_type="UInt64">
<RectilinearGrid WholeExtent="{extent}">
<Piece Extent="{extent}">
<PointData Scalars="u">{u}</PointData>
<Coordinates>{x}{y}{z}</Coordinates>
</Piece>
</RectilinearGrid>
<AppendedData encoding="raw">
_"#
    )?;
    for (_, values) in arrays {
        out.write_all(&(size_of_val(values) as u64).to_ne_bytes())?;
        out.write_all(bytemuck::cast_slice(values))?;
    }
    out.write_all(b"\n</AppendedData>\n</VTKFile>\n")
}

/// Saves a square system: its matrix from (row, column, value) counted from 0, and its right-hand side.
pub fn save_matrix_market(
    matrix_path: &Path,
    rhs_path: &Path,
    entries: &[(usize, usize, f64)],
    rhs: &[f64],
) -> Result<()> {
    let n = rhs.len();
    write_atomically(matrix_path, |out| {
        writeln!(out, "%%MatrixMarket matrix coordinate real general\n{n} {n} {}", entries.len())?;
        entries
            .iter()
            .try_for_each(|(row, column, value)| writeln!(out, "{} {} {value:e}", row + 1, column + 1))
    })?;
    write_atomically(rhs_path, |out| {
        writeln!(out, "%%MatrixMarket matrix array real general\n{n} 1")?;
        rhs.iter().try_for_each(|value| writeln!(out, "{value:e}"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::read_array;
    use crate::linalg::random;
    use crate::problem::Stretch;

    fn grid(sizes: &[usize]) -> Grid {
        Grid::new(sizes.iter().map(|&n| Axis::new(n, 1e-3, Stretch::Wall(3.0)).unwrap()).collect::<Vec<_>>())
            .unwrap()
    }

    #[test]
    fn saved_fields_read_back_bit_for_bit() {
        let folder = tempfile::tempdir().unwrap();
        for (sizes, name) in
            [(&[4, 3][..], "u.npy"), (&[4, 3], "u.CSV"), (&[2, 5, 3], "u.npy"), (&[2, 5, 3], "u.csv")]
        {
            let (grid, path) = (grid(sizes), folder.path().join(name));
            let u = random::vector(grid.node_count(), 1);
            save_field(&path, &grid, &u).unwrap();
            let array = read_array(&path).unwrap();
            assert_eq!(array.misplaced(&grid.axes().iter().map(Axis::nodes).collect::<Vec<_>>()), None);
            assert_eq!((array.shape, array.values), (sizes.iter().map(|n| n + 1).collect(), u));
        }
    }

    #[test]
    fn vtk_offsets_point_at_their_arrays() {
        let mut bytes = Vec::new();
        write_vtr(&mut bytes, &[&[0.0, 1.0], &[5.0, 6.0, 7.0]], &[0.0; 6]).unwrap();
        let start = bytes.windows(2).position(|pair| pair == b"\n_").unwrap() + 2;
        let markup = str::from_utf8(&bytes[..start]).unwrap();
        assert!(
            markup.contains(r#"Extent="0 1 0 2 0 0""#)
                && markup.contains(r#""y" format="appended" offset="80""#)
        );
        assert_eq!(bytes[start + 80..][..16], [24u64.to_ne_bytes(), 5f64.to_ne_bytes()].concat());
    }

    #[test]
    fn matrix_market_counts_from_one() {
        let folder = tempfile::tempdir().unwrap();
        let [matrix, rhs] = ["a.mtx", "b.mtx"].map(|name| folder.path().join(name));
        save_matrix_market(&matrix, &rhs, &[(0, 1, -2.5)], &[1.0, 0.0]).unwrap();
        assert!(std::fs::read_to_string(matrix).unwrap().ends_with("general\n2 2 1\n1 2 -2.5e0\n"));
        assert!(std::fs::read_to_string(rhs).unwrap().ends_with("general\n2 1\n1e0\n0e0\n"));
    }

    #[test]
    fn an_unknown_extension_is_refused_with_the_known_ones() {
        assert!(check_save_path(Path::new("u.vtk")).unwrap_err().to_string().contains(".vtr"));
        assert!(check_save_path(&std::env::temp_dir()).unwrap_err().to_string().contains("folder"));
    }
}
