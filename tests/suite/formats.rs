//! Public files in other programs' formats, against the figures that their own readers give.

use std::path::Path;

use zakros::formats::{Options, Reader, Wanted};
use zakros::{Complex, Csr};

type C64 = Complex<f64>;

/// A number as Python or MATLAB prints it, such as `80+1920i`.
fn number(text: &str) -> C64 {
    text.parse().unwrap()
}

/// The folder's SOURCES.md has a row for each file, whose cells from the fourth on are the size, the
/// nonzeros, the sum of the entries, the sum of their moduli, and notes.
#[test]
#[cfg_attr(not(test_data), ignore = "set ZAKROS_TEST_DATA")]
fn samples_have_their_listed_contents() {
    let folder = Path::new(&std::env::var_os("ZAKROS_TEST_DATA").unwrap()).join("formats");
    let table = std::fs::read_to_string(folder.join("SOURCES.md")).unwrap();
    let rows: Vec<&str> = table.lines().filter(|line| line.starts_with("| ")).skip(1).collect();
    assert_eq!(rows.len() + 1, std::fs::read_dir(&folder).unwrap().count());
    for row in rows {
        let cells: Vec<&str> = row.split('|').map(str::trim).collect();
        let [_, name, _, _, size, nonzeros, sum, moduli, notes, _] = cells[..] else {
            panic!("{row}")
        };
        let is_near =
            |found: C64, listed: &str| (found - number(listed)).norm() <= 1e-10 * found.norm();
        let mut reader =
            Reader::open(folder.join(name), Wanted::Matrix, &Options::default()).unwrap();

        let listed = ["sum of b ", "Vec (sum "].iter().find_map(|lead| notes.split_once(lead));
        let b = reader.take_right_side().unwrap().map(|b| b.vector::<C64>().unwrap());
        assert_eq!(b.is_some(), listed.is_some(), "{name}");
        if let Some((b, (_, listed))) = b.zip(listed) {
            assert!(is_near(b.iter().sum(), listed.split(')').next().unwrap()), "{name}");
        }

        let a: Csr<C64> = reader.matrix().unwrap();
        let (rows, cols) = size.split_once(" x ").unwrap_or((size, size));
        let count = a.values().iter().filter(|value| value.norm() > 0.0).count();
        assert_eq!(
            [a.nrows(), a.ncols(), count].map(|n| n.to_string()),
            [rows, cols, nonzeros],
            "{name}"
        );
        assert!(is_near(a.values().iter().sum(), sum), "{name}");
        assert!(
            is_near(a.values().iter().map(|value| value.norm()).sum::<f64>().into(), moduli),
            "{name}"
        );
    }
}
